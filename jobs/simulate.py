"""`ocsd simulate` for spark-submit."""

import sys

from ocsd_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["simulate", *sys.argv[1:]]))
