"""Keeps users' text from being run as a formula when a spreadsheet opens our CSV."""

import re

# These patterns mean the same to Python and to Arrow.
FORMULA_START = r"[=+\-@\t\r]"
# A futures ticker such as @ES# cannot call anything, and people would not know it with a mark.
FUTURES_TICKER = r"@[A-Za-z0-9#.]+"
SIGNED_NUMBER = r"[-+](\d[\d,. ]*|[.,]\d+)([eE][-+]?\d+)?%?|-inf"


def escape(text: str) -> str:
    """Marks that are there already get one more, so that `unescape` gives the text back."""
    bare = text.lstrip("'")
    if re.match(FORMULA_START, bare) and not re.fullmatch(FUTURES_TICKER, bare):
        return "'" + text
    return text


def unescape(text: str) -> str:
    return text[1:] if re.match(f"'+{FORMULA_START}", text) else text
