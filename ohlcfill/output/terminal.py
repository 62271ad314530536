"""Tables and a chart for a person at a terminal."""

from collections.abc import Mapping, Sequence

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.base.messages import printable

_CHART_ROWS = 15


def aligned(columns: Mapping[str, Sequence[str]], left: Sequence[str] = ()) -> str:
    """A table with numbers to the right. The columns named in `left` are text."""
    padded = []
    for name, cells in columns.items():
        texts = [name, *map(printable, cells)]
        width = max(map(len, texts))
        padded.append([text.ljust(width) if name in left else text.rjust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def decimals_for(span: float) -> int:
    """Enough decimals to tell a thousandth of a span."""
    return int(np.clip(3 - np.floor(np.log10(span)), 0, 14)) if span > 0 else 2


def chart(
    price: Floats,
    lower: Floats,
    upper: Floats,
    marks: Mapping[str, float],
    ends: tuple[str, str],
    ascii_only: bool,
) -> str:
    """The path in its band, one column a point. `marks` label the axis."""
    dot, shade, rule, side, corner, floor = "*.-|+-" if ascii_only else "●░┄│└─"
    top, bottom = max(upper.max(), *marks.values()), min(lower.min(), *marks.values())
    height = _CHART_ROWS if top > bottom else 1

    def row(values: Floats | float) -> Floats:
        return np.round((top - values) / ((top - bottom) or 1) * (height - 1))

    rows = np.arange(height)[:, None]
    cells = np.where((rows >= row(upper)) & (rows <= row(lower)), shade, " ")
    labels = [""] * height
    for name, value in marks.items():
        at = int(row(value))
        figure = f"{value:.{decimals_for(top - bottom)}f}"
        if labels[at].endswith(figure):
            labels[at] = f"{name}, {labels[at]}"
        elif not labels[at]:
            labels[at] = f"{name} {figure}"
        if name in ("high", "low"):
            cells[at] = np.where(cells[at] == " ", rule, cells[at])
    cells[rows == row(price)] = dot
    margin = max(map(len, labels))
    lines = [
        f"{label:>{margin}} {side}{''.join(line)}".rstrip()
        for label, line in zip(labels, cells, strict=True)
    ]
    lines.append(f"{'':{margin}} {corner}{floor * len(price)}")
    lines.append(f"{'':{margin}}  {ends[0]}{ends[1]:>{len(price) - len(ends[0])}}")
    return "\n".join(lines)
