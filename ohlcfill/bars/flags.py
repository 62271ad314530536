"""What can be wrong with a bar. A bar gets the first flag that fits."""

FLAGS = (
    "",
    "missing",
    "nonpositive",
    "rescaled",
    "inconsistent",
    "duplicate",
    "no_open",
    "widened",
    "spike",
    "flat",
)
(
    CLEAN,
    MISSING,
    NONPOSITIVE,
    RESCALED,
    INCONSISTENT,
    DUPLICATE,
    NO_OPEN,
    WIDENED,
    SPIKE,
    FLAT,
) = range(len(FLAGS))
