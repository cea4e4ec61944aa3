"""``python -m lifelines_nph``, the same as ``lifelines-nph``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
