"""The science and its files. Nothing here imports QGIS or Qt."""
