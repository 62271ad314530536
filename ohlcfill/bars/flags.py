"""What can be wrong with a bar. A bar gets the first flag that fits."""

FLAGS = ("", "missing", "nonpositive", "inconsistent", "duplicate", "no_open", "widened", "flat")
CLEAN, MISSING, NONPOSITIVE, INCONSISTENT, DUPLICATE, NO_OPEN, WIDENED, FLAT = range(len(FLAGS))
