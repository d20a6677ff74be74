"""From recordings to H/V curves and peaks."""
