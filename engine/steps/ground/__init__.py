"""From layered ground to its response."""
