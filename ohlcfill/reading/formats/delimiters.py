"""What parts the cells of a line, and how many cells a row has."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from ohlcfill.reading.columns.headless import Row

USUAL_DELIMITERS = ",;\t|"
_ONLY_DELIMITERS = ";\t|"  # a comma or a blank is often part of a value
_COULD_DELIMIT = re.compile(r"[^\w\s\".+\-/$%()<>]")
_QUOTED = re.compile(r'"[^"]*"')
_NUMBER = re.compile(r"\W{0,3}\d[\d.,\s]*([eE][-+]?\d+)?\W{0,3}")
_SEARCHED_CHARACTERS = 10_000  # of each line
_LINES_OF_DATA = 20  # the last of the first lines, which are below any titles


def stated_delimiter(lines: Sequence[str], option: str | None) -> str | None:
    """That of --delimiter, or of Excel's sep= line."""
    declared = re.fullmatch(r'(?i)"?sep=(.)"?\W*', lines[0])
    return option or (declared[1] if declared else None)


def likely_delimiters(lines: Sequence[str]) -> list[str]:
    """Characters that could part the cells. Those found equally often on most lines come first."""
    starts = [line[:_SEARCHED_CHARACTERS] for line in lines if line.strip()]
    bare = [_QUOTED.sub("", line) if '"' in line else line for line in starts]
    unusual = Counter(_COULD_DELIMIT.findall("".join(bare[-_LINES_OF_DATA:])))
    marks = [*USUAL_DELIMITERS, *(mark for mark, _ in unusual.most_common(3)), " "]

    def is_steady(mark: str) -> bool:
        count, lines_with_it = Counter(line.count(mark) for line in bare).most_common(1)[0]
        return count > 0 and lines_with_it > len(bare) / 2

    everything = "".join(bare)
    present = [mark for mark in dict.fromkeys(marks) if mark in everything]
    if len(present) > 1:
        present.sort(key=lambda mark: (is_steady(mark), mark in _ONLY_DELIMITERS), reverse=True)
    return present or [","]


def squeeze(text: str) -> str:
    """Columns set apart by runs of blanks, as columns set apart by one."""
    single_blanks = re.sub(r"[ \t]+", " ", text)
    return re.sub(r"(?<![^\r\n]) | (?![^\r\n])", "", single_blanks)  # none at a line's two ends


def split(line: str, delimiter: str) -> Row:
    """The cells of one line. Quotes that do not pair up are ordinary characters."""
    if delimiter == " ":
        line = squeeze(line)
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))
        except csv.Error:
            pass
    return line.split(delimiter)


def has_number(row: Row) -> bool:
    return any(map(_NUMBER.fullmatch, reversed(row)))  # the labels are in front


def usual_width(rows: Sequence[Row], default: int = 0) -> int:
    """The commonest number of cells. The default also breaks a tie."""
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width == default), default=default)


def filled_width(rows: Sequence[Row], width: int) -> int:
    """The cells of a usual row, less the empty ones that trailing separators make."""
    filled = width
    while filled and not any(row[filled - 1].strip() for row in rows if len(row) == width):
        filled -= 1
    return filled
