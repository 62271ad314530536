"""Write the keywords of the Python functions, and their meanings, from the table of options.

They stand in the source, rather than being added at run time, so that editors can show them.
Run it with `make generated`.
"""

import json
import re
import textwrap
from pathlib import Path

from ohlcfill.base.messages import Message
from ohlcfill.settings.options import SECTIONS, Option, options_of

FOLDER = Path(__file__).parents[1] / "ohlcfill" / "api"
FUNCTIONS = ("fill", "sigma", "profile", "score", "sample", "touch", "twap", "lookup")
_KEYWORDS = re.compile(r"(?<=^    \*,\n).*?(?=^\) -> )", re.S | re.M)
_MEANINGS = re.compile(r'(?<=^    Other Parameters\n    -{16}\n).*?(?=^    """)', re.S | re.M)


def keyword(option: Option) -> str:
    if option.type == "bool":
        return f"    {option.keyword}: bool = False,\n"
    kind = f"Literal{json.dumps(option.choices)}" if option.choices else option.type
    default = "None" if option.default is None else json.dumps(option.default)
    return f"    {option.keyword}: {kind} | None = {default},\n"


def meaning(option: Option) -> str:
    text = Message(option.meaning).for_python()
    return f"    {option.keyword}\n{textwrap.indent(textwrap.fill(text, 92), ' ' * 8)}\n"


def sources() -> dict[Path, str]:
    found = {}
    for name in FUNCTIONS:
        path = FOLDER / f"{name}.py"
        options = [option for option in options_of(name) if option not in SECTIONS["Output"]]
        text = _KEYWORDS.sub("".join(map(keyword, options)), path.read_text("utf-8"))
        found[path] = _MEANINGS.sub("".join(map(meaning, options)), text)
    return found


if __name__ == "__main__":
    for path, text in sources().items():
        path.write_text(text, "utf-8", newline="\n")
