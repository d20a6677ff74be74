"""The editor of dispersion picks."""
