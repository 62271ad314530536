"""Write the keywords of the Python functions from the table of options.

They stand in the source, rather than being added at run time, so that editors can show them.
Run it with `make generated`.
"""

import json
import re
from pathlib import Path

from ohlcfill.settings.option import Option
from ohlcfill.settings.options import options_of

FOLDER = Path(__file__).parents[1] / "ohlcfill" / "api"
FUNCTIONS = ("fill", "sigma", "profile", "score", "sample", "touch", "twap", "lookup")
_KEYWORDS = re.compile(r"(?<=^    \*,\n).*?(?=^\) -> )", re.S | re.M)


def keyword(option: Option) -> str:
    if option.is_switch:
        return f"    {option.keyword}: bool = False,\n"
    kind = f"Literal{json.dumps(option.choices)}" if option.choices else option.type
    default = "None" if option.default is None else json.dumps(option.default)
    return f"    {option.keyword}: {kind} | None = {default},\n"


def sources() -> dict[Path, str]:
    found = {}
    for name in FUNCTIONS:
        path = FOLDER / f"{name}.py"
        options = [option for option in options_of(name) if option.section != "Output"]
        found[path] = _KEYWORDS.sub("".join(map(keyword, options)), path.read_text("utf-8"))
    return found


if __name__ == "__main__":
    for path, text in sources().items():
        path.write_text(text, "utf-8", newline="\n")
