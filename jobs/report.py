"""`ocsd report` for spark-submit."""

import sys

from ocsd_spark.cli import main

if __name__ == "__main__":
    sys.exit(main(["report", *sys.argv[1:]]))
