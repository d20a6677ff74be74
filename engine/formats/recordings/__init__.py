"""Field recordings: one module per file format, and the scan, grouping and loading that they share."""
