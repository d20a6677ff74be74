"""One module per algorithm: each joins formats, science and reports, for QGIS and Python alike."""
