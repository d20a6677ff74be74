"""The panel in which stations are reviewed one by one."""
