"""The ground model of a town, and its response."""
