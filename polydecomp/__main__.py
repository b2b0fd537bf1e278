"""`python -m polydecomp`."""

import sys

from polydecomp.cli import main

if __name__ == "__main__":
    sys.exit(main())
