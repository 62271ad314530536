"""Make the built-in profiles in ohlcfill/data: python -m scripts.profiles

It reads intraday bars from the folder that OHLCFILL_MARKET_DATA names. ohlcfill/data/README.md
says where each file came from.
"""

import os
import warnings
from pathlib import Path

import ohlcfill

FOLDER = Path(__file__).parents[1] / "ohlcfill" / "data"


def learn(market: Path) -> dict[str, ohlcfill.Profile]:
    with warnings.catch_warnings(action="ignore", category=ohlcfill.OhlcfillWarning):
        return {"us-equity": ohlcfill.profile(market / "spy_1m.parquet", calendar="XNYS")}


if __name__ == "__main__":
    for name, profile in learn(Path(os.environ["OHLCFILL_MARKET_DATA"])).items():
        profile.save(FOLDER / f"{name}.json")
