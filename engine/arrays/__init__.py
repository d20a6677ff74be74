"""Dispersion curves from shot gathers and noise arrays: MASW, f-k, ESAC, picking and merging."""
