"""Quantities, fields, classes and products, for QGIS and the reports alike. Standard library only."""
