"""`python -m mapeq`."""

import sys

from mapeq.cli import main

if __name__ == "__main__":
    sys.exit(main())
