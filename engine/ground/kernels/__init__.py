"""The compiled surface-wave solver. Importing any module here imports numba."""
