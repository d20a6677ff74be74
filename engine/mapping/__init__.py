"""From scattered measurements to maps: grids, variograms, kriging, sections and zones."""
