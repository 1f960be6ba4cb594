"""`ocsd init` for spark-submit."""

import sys

from ocsd_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["init", *sys.argv[1:]]))
