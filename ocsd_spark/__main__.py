"""`python -m ocsd_spark` is the `ocsd` command."""

import sys

from ocsd_spark.cli import main

if __name__ == "__main__":
    sys.exit(main())
