"""Calls that a user of release 3253ca1 could make, and a way to record what they gave.

The record in tests/data/release-3253ca1 was made by running this file with that release first on
the module path. It must never be made again with later code: it is what the promises are held to.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import ohlcfill
from tests.releases.recording import go_among_the_inputs, output_of, record_a_folder

RECORD = Path(__file__).parents[1] / "data" / "release-3253ca1"
FIRST_NIGHT = "backfill january.csv --symbol A --profile us-equity --every 3h --add flag,sigma"
NEXT_NIGHT = "backfill night.csv --symbol A --profile us-equity -v"
COMMANDS = {
    "fill": "fill two_symbols.csv --steps 4 --add sigma,flag",
    "fill-mixture": "fill daily.csv --calendar XNYS --profile us-equity --every 1h --add tau",
    "fill-mean-clock": "fill daily.csv --profile us-equity --clock mean --at 10:00,15:45 --band 1",
    "fill-whole-law": "fill daily.csv --steps 3 --quantiles 0.025,0.5 --add mode,expected_price",
    "fill-high-low": "fill daily.csv --steps 3 --given hl --sigma const --scale linear",
    "fill-high-close": "fill daily.csv --steps 3 --given hc --sigma gk --ends close",
    "fill-intraday": "fill half_hours.csv --until 2024-04-30 --profile us-equity --every 10min",
    "fill-weeks": "fill daily.csv --bar-length 1w --until 2024-01-30 --profile us-equity --steps 7",
    "fill-dirty": "fill dirty.csv --steps 2 --session 18:00-17:00 --tz Asia/Tokyo --add flag",
    "bar": "bar 100 110 95 105 --session 09:30-16:00 --steps 5 --quantiles 0.1",
    "bar-unknown-low": "bar 100 110 - 105 --sigma 0.1 --steps 4",
    "sigma": "sigma dirty.csv",
    "sigma-report": "sigma dirty.csv -o bars.csv --report -",
    "score": "score half_hours.csv --calendar XNYS",
    "score-profile": "score half_hours.csv --profile us-equity --scale linear --add symbol",
    "sample": "sample two_symbols.csv --paths 2 --steps 3 --seed 1",
    "sample-bars": "sample daily.csv --bars --every 1h --profile us-equity --seed 7 --add tau",
    "simulate": "simulate --paths 400 --steps 8 --seed 1",
}
PROFILE = "profile half_hours.csv --calendar XNYS"
PLOT = "plot daily.csv --last 2 --steps 4 --paths 1 --seed 1 -o bars.svg"


def function_results():
    """What the Python functions give, as tables by name. Run it in the folder of inputs."""
    daily = pd.read_csv("daily.csv")
    profile = ohlcfill.profile("half_hours.csv", session="09:30-16:00", tz="America/New_York")
    mean, variance = ohlcfill.moments([0.25, 0.5], high=[0.9, 0], low=[-0.5, -1.4], close=[0.4, 0])
    x, densities = np.array([0.2, 0.7]), ohlcfill.densities
    return {
        "fill": ohlcfill.fill(daily, at=[0.25, 0.5], profile=profile, sigma="meilijson"),
        "sigma": ohlcfill.sigma(daily, column={"close": "5"}, scale="linear", start="2024-01-31"),
        "score": ohlcfill.score("half_hours.csv", calendar="XNYS", band=1),
        "sample": ohlcfill.sample(daily, bars=True, steps=3, seed=2),
        "moments": pd.DataFrame({"mean": mean.ravel(), "variance": variance.ravel()}),
        "densities": pd.DataFrame(
            {
                "high": densities.high(x, 2),
                "high_close": densities.high_close(x, -0.1),
                "high_low": densities.high_low(x, -1),
                "high_low_close": densities.high_low_close(x, -1, 0.1),
                "path": densities.path(x, 0.4, high=1, low=-1, close=0.1),
                "range": densities.range(1 + x),
            }
        ),
    }


def record():
    go_among_the_inputs(RECORD)
    for name, line in COMMANDS.items():
        (RECORD / f"{name}.csv").write_text(output_of(line))
    for name, table in function_results().items():
        table.to_csv(RECORD / f"python-{name}.csv", index=False)
    record_a_folder(RECORD, FIRST_NIGHT, NEXT_NIGHT)
    (RECORD / "profile.json").write_text(json.dumps(json.loads(output_of(PROFILE))))
    output_of(PLOT)
    shutil.copy("bars.svg", RECORD / "plot.svg")


if __name__ == "__main__":
    record()
