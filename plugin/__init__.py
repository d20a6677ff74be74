"""What the desktop adds: menu, review panel and dependency check."""
