"""Calls that became possible with release 4b8b006, and a way to record what they gave.

The record in tests/data/release-4b8b006 must never be made again with later code. It was made with
a checkout of that release, from inputs that were cut from its simulated sample data:

    PYTHONPATH=CHECKOUT:. python tests/releases/second_calls.py
"""

import inspect
import json
import re
from pathlib import Path

import pandas as pd

import ohlcfill
from tests.releases.recording import go_among_the_inputs, output_of, record_a_folder

RECORD = Path(__file__).parents[1] / "data" / "release-4b8b006"

# history.csv has 124 bars, so its last three each have a window of their own for β.
_GUIDED = "history.csv --from 2024-06-26 --guide guide.csv"
_BETA = "--add beta,correlation"
_HOURS = "--calendar XNYS"
_PROFILE = "--profile us-stock"
_KNOWN = "daily.csv --known known.csv"
_CONTAINERS = "bars.feather bars.arrows bars.xlsx bars.xls bars.ods bars.jsonl reply.json folder"

FIRST_NIGHT = (
    f"backfill stored.csv --symbol A --guide stored_guide.csv --vwap {_PROFILE} --steps 3 {_BETA}"
)
NEXT_NIGHT = "backfill night.csv --symbol A --guide night_guide.csv -v"
COMMANDS = {
    "guide": f"fill {_GUIDED} {_HOURS} --steps 7 {_BETA}",
    "guide-profile": f"fill {_GUIDED} {_PROFILE} --steps 7 {_BETA} --add sigma,tau",
    "guide-linear": f"fill {_GUIDED} {_PROFILE} --steps 4 --scale linear --sigma gk {_BETA}",
    "guide-first-bars": f"fill history.csv --until 2024-01-03 --guide guide.csv {_HOURS} --steps 4",
    "guide-too-few": f"fill daily.csv --guide guide.csv {_HOURS} --steps 4 {_BETA}",
    "guide-correlation": (
        f"fill daily.csv --guide fine_guide.csv --correlation 0.8 {_PROFILE} --steps 7 {_BETA}"
    ),
    "guide-half-hours": (
        f"fill half_hours.csv --from 2024-06-28 --guide fine_guide.csv --steps 3 {_BETA}"
    ),
    "guide-vwap": f"fill {_GUIDED} --vwap {_PROFILE} --steps 7 {_BETA}",
    "guide-vwap-partly": f"fill daily.csv --guide fine_guide.csv --vwap {_HOURS} --steps 4",
    "vwap": f"fill daily.csv --vwap {_PROFILE} --steps 7",
    "vwap-no-profile": "fill daily.csv --vwap --steps 4 --scale linear",
    "vwap-turnover": f"fill turnover.csv --vwap {_PROFILE} --clock mean --steps 4",
    "known": f"fill {_KNOWN} {_PROFILE} --steps 9 --add sigma",
    "known-whole-law": (
        f"fill {_KNOWN} {_HOURS} --steps 7 --quantiles 0.1,0.5 --add mode,expected_price"
    ),
    "known-sample": f"sample {_KNOWN} {_PROFILE} --paths 2 --steps 7 --seed 1",
    "known-sample-bars": f"sample {_KNOWN} {_PROFILE} --bars --every 30min --seed 2",
    "sample": f"sample daily.csv {_PROFILE} --paths 2 --steps 5 --seed 3",
    "sample-bars": "sample daily.csv --bars --steps 5 --scale linear --seed 4",
    "touch": "touch history.csv --from 2024-06-10 --stop -0.3% --target 0.4%",
    "touch-entry": "touch history.csv --from 2024-06-10 --entry 0.2% --stop 0.3% --target -0.3%",
    "touch-prices": "touch history.csv --from 2024-06-20 --stop 84.2 --target 85 --scale linear",
    "twap": "twap daily.csv --scale linear",
    "twap-window": f"twap daily.csv {_PROFILE} --window 14:00-16:00",
    "lookup": f"lookup daily.csv --events events.csv {_PROFILE}",
    "lookup-guide-vwap": f"lookup {_GUIDED} --vwap --events events.csv {_PROFILE}",
    "score": f"score half_hours.csv {_HOURS} --guide guide.csv --vwap",
    "score-correlation": f"score half_hours.csv {_PROFILE} --guide guide.csv --correlation 0.7",
    **{f"read-{name}": f"sigma containers/{name}" for name in _CONTAINERS.split()},
}
ALL_COMMANDS = "backfill bar fill lookup plot profile sample score sigma simulate touch twap"


def function_results():
    """What the Python functions give, as tables by name. Run it in the folder of inputs."""
    history, daily, guide, known = (
        pd.read_csv(f"{name}.csv") for name in ("history", "daily", "guide", "known")
    )
    profile = ohlcfill.profile("half_hours.csv", calendar="XNYS")  # it has a curve of volume
    evidence = {"guide": guide, "vwap": True, "profile": profile}
    return {
        "fill": ohlcfill.fill(history, start="2024-06-26", at=[0.25, 0.5], **evidence),
        "lookup": ohlcfill.lookup(history, events=pd.read_csv("events.csv")[:3], **evidence),
        "sample": ohlcfill.sample(daily, known=known, steps=3, seed=5, profile=profile),
        "touch": ohlcfill.touch(daily, stop="-0.2%", target="0.2%"),
        "twap": ohlcfill.twap(daily, window="0.5-1", profile=profile),
    }


def signatures():
    """The parameters of each public function, in order: the kind of each, and its default."""

    def described(function):
        parameters = inspect.signature(function).parameters.values()
        return {own.name: f"{own.kind.name} {own.default!r}" for own in parameters}

    names = "fill lookup moments profile sample score sigma touch twap".split()
    return {name: described(getattr(ohlcfill, name)) for name in names}


def flags_in(help_text):
    """Those that start a line of the help, and so not those that a sentence mentions."""
    usages = re.findall(r"^  ((?:-\w, )?--[\w-]+)", help_text, re.M)
    return sorted(flag for usage in usages for flag in usage.split(", "))


def record():
    go_among_the_inputs(RECORD)
    for name, line in COMMANDS.items():
        (RECORD / f"{name}.csv").write_text(output_of(line))
    for name, table in function_results().items():
        table.to_csv(RECORD / f"python-{name}.csv", index=False)
    record_a_folder(RECORD, FIRST_NIGHT, NEXT_NIGHT)
    flags = {name: " ".join(flags_in(output_of(f"{name} --help"))) for name in ALL_COMMANDS.split()}
    (RECORD / "flags.json").write_text(json.dumps(flags, indent=1))
    (RECORD / "signatures.json").write_text(json.dumps(signatures(), indent=1))


if __name__ == "__main__":
    record()
