"""From shots and arrays to Vs profiles."""
