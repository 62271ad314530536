"""Write the man pages in man/man1 from the click definitions. Run it with `make generated`.

click-man would drop the examples and the sections of options, and stamp today's date.
"""

import inspect
import re
from pathlib import Path

import click

from ohlcfill import __version__
from ohlcfill.cli.command import Helpful
from ohlcfill.cli.group import COMMANDS, PURPOSES, ohlcfill, summary_of

FOLDER = Path(__file__).parents[1] / "man" / "man1"
EXIT_STATUS = (
    ("0", "Done, or the reader of standard output went away."),
    ("1", "Bad data, or a failed read or write."),
    ("2", "Bad usage."),
    ("130", "Interrupted. No partial file is left."),
)


def roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    return re.sub(r"(?m)^\.", r"\\&.", text)  # a line that starts with a point is a request


def terms(title: str, pairs) -> list[str]:
    lines = [f".SH {title.upper()}"]
    for term, meaning in pairs:
        lines += [".TP", rf"\fB{roff(term)}\fR", roff(meaning)]
    return lines


def page(command: Helpful, context: click.Context) -> str:
    name = context.command_path.replace(" ", "-")
    summary, *paragraphs = inspect.cleandoc(command.help).split("\n\n")
    lines = [
        f'.TH {name.upper()} 1 "" "ohlcfill {__version__}" "ohlcfill manual"',
        ".SH NAME",
        roff(f"{name} - {summary[0].lower()}{summary[1:-1]}"),
        ".SH SYNOPSIS",
        rf"\fB{context.command_path}\fR {roff(' '.join(command.collect_usage_pieces(context)))}",
        ".SH DESCRIPTION",
        "\n.PP\n".join(map(roff, [summary, *paragraphs])),
    ]
    related = ["ohlcfill"]
    if command is ohlcfill:
        for purpose, names in PURPOSES.items():
            lines += terms(purpose, [(own, summary_of(own)) for own in names])
        related = [f"ohlcfill-{own}" for own in COMMANDS]
    for title, options in command.sections(context):
        lines += terms(title if title == "Options" else f"{title} options", options)
    lines += [".SH EXAMPLES", ".nf", roff(command.epilog), ".fi"]
    lines += terms("exit status", EXIT_STATUS)
    lines += [".SH SEE ALSO", ",\n".join(rf"\fB{roff(other)}\fR(1)" for other in related)]
    return "\n".join(lines) + "\n"


def pages() -> dict[str, str]:
    root = click.Context(ohlcfill, info_name="ohlcfill", **ohlcfill.context_settings)
    found = {"ohlcfill.1": page(ohlcfill, root)}
    for name in COMMANDS:
        command = ohlcfill.get_command(root, name)
        found[f"ohlcfill-{name}.1"] = page(command, click.Context(command, root, name))
    return found


if __name__ == "__main__":
    for name, text in pages().items():
        (FOLDER / name).write_text(text, newline="\n")
