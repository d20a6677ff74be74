"""Tables as people save them: text in any dialect, workbooks and GIS layers, all read into a `Table`."""

from .reading import read_table
from .table import Table
from .writing import write_table

__all__ = ["Table", "read_table", "write_table"]
