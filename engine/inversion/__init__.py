"""From surface-wave data to Vs profiles: bounds, targets, searches and ensembles."""
