"""The response of a layered column to earthquake shaking."""
