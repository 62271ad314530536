"""The command line: a thin layer over the jobs. Importing it loads nothing heavy."""

import os
import sys


def main() -> None:
    """The entry point."""
    # Our matrices are small and we run threads of our own, so BLAS's would only get in the way.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        from ohlcfill.cli.exits import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)
