"""Styles, print layouts and the project file."""
