"""Keeps users' text from being run as a formula when a spreadsheet opens our CSV."""

import re

# A futures ticker such as @ES# cannot call anything, and people would not know it with a mark.
_FORMULA = re.compile(r"'*(?!@[A-Za-z0-9#.]+\Z)[=+\-@\t\r]")


def escape(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if re.match(r"'+[=+\-@\t\r]", text) else text
