"""GeoDataFrames: selecting, matching, sampling, adding fields, and the map's frame."""
