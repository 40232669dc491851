"""`python -m liv_dashboard`."""

import sys

from liv_dashboard.cli import main

if __name__ == "__main__":
    sys.exit(main())
