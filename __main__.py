"""`python -m microzone`, the same as the `microzone` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
