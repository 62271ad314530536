"""Rows that share a symbol and a stamp: revisions, or several instruments."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import ohlcfill
from tests.support import PRICES, bars_at
from tests.warm import forked

DAYS = pd.bdate_range("2024-03-13", periods=8)
ONE, OTHER = bars_at(DAYS), bars_at(DAYS, seed=1)


def remedy(result):
    result.refused(1, "--bad-bars repair")
    return shlex.split(re.search(r"apart with (.*), or keep", result.err)[1])


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("SERIES", ["EQ", "N1"]),
        ("Expiry Date", ["28-Mar-2024", "25-Apr-2024"]),
        ("Strike Price", [100, 102.5]),
        ("exchange", ["NSE", "BSE"]),
        ("publisher_id", [1, 2]),
        ("Fälligkeit", ["2024-06-21", "2024-09-20"]),
        ("Wertpapier (Nr)", [7203, 6758]),
        ("", ["a", "b"]),
    ],
)
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_the_option_in_the_refusal_settles_it(heading, values, ending, cli, saved):
    both = pd.concat([ONE.assign(**{heading: values[0]}), OTHER.assign(**{heading: values[1]})])
    both = both.assign(ticker="X", volume=np.arange(16) + 1000, currency="USD")
    path = saved(both if ending == "csv" else both.to_parquet(index=False))
    result = cli("sigma", path, *remedy(cli("sigma", path)))
    assert (result.table.symbol.nunique(), result.err) == (2, "")
    assert list(result.table.close) == list(both.close)
    assert "duplicate: 8 bars" in cli("sigma", path, "--bad-bars", "repair").err


def test_an_option_chain_needs_three_columns(cli, saved):
    chain = pd.MultiIndex.from_product([["Mar", "Apr"], [100, 110], ["CE", "PE"]]).to_frame(
        index=False
    )
    chain.columns = ["EXPIRY_DT", "STRIKE_PR", "OPTION_TYP"]
    path = saved(
        pd.concat([ONE.assign(date=DAYS[0], SYMBOL="X", OPEN_INT=range(8)), chain], axis=1)
    )
    options = remedy(cli("sigma", path))
    assert options == ["--column", "symbol=SYMBOL+EXPIRY_DT+STRIKE_PR+OPTION_TYP"]
    assert cli("sigma", path, *options).table.symbol[1] == "X Mar 100 PE"


def test_numbered_instruments_on_one_day(cli, saved):
    path = saved(ONE.assign(date=DAYS[0], Kennung=range(7201, 7209)))
    assert remedy(cli("sigma", path)) == ["--column", "symbol=Kennung"]


def test_a_time_of_day_under_an_unknown_heading(cli, saved):
    path = saved(ONE.assign(date=DAYS[0], Uhr=[f"1{hour}:00" for hour in range(8)]))
    assert cli("sigma", path, *remedy(cli("sigma", path))).table.bar.nunique() == 8


def test_on_a_pipe_in_a_frame_and_in_a_guide():
    both = pd.concat([ONE.assign(Serie="A"), OTHER.assign(Serie="B")])
    done = forked("sigma", input=both.to_csv().encode())
    assert done.returncode == 1 and b"--column symbol=Serie" in done.stderr
    with pytest.raises(ohlcfill.OhlcfillError, match=re.escape('column={"symbol": "Serie"}')):
        ohlcfill.sigma(both)
    with pytest.raises(ohlcfill.OhlcfillError, match="; keep the rows of one 'Serie'"):
        ohlcfill.fill(ONE, guide=both, session="09:30-16:00")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("volume", [300, 900]),
        ("updated_at", ["2024-04-01", "2024-04-02"]),
        ("Abruf", ["2024-04-01 10:00", "2024-04-02 10:00"]),
        ("status", ["partial", "final"]),
        ("Market Cap", [np.arange(8) + 1000, np.arange(8) + 2000]),
        ("Menge", [np.arange(8) + 1000, np.arange(8) + 2000]),
    ],
)
def test_revisions_of_every_price_stay_duplicates(heading, values, cli, saved):
    both = pd.concat([ONE.assign(**{heading: values[0]}), OTHER.assign(**{heading: values[1]})])
    result = cli("sigma", saved(both))
    assert list(result.table.close) == list(OTHER.close) and "duplicate: 8" in result.err


def test_a_bar_that_resembles_the_last_is_a_revision_beside_any_unknown_column(cli, saved):
    early = ONE.assign(high=ONE.high + 1, low=ONE.low - 1, close=ONE.open, Stand="vorläufig")
    assert "duplicate: 8" in cli("sigma", saved(pd.concat([early, ONE.assign(Stand="fest")]))).err
    same = pd.concat([ONE.assign(exchange="A"), ONE.assign(exchange="B")])
    assert "duplicate: 8" in cli("sigma", saved(same)).err


def test_the_repeated_hour_is_no_second_instrument(cli, saved):
    instants = pd.date_range("2024-11-02", periods=96, freq="30min", tz="America/New_York")
    path = saved(bars_at(instants.tz_localize(None), n=np.arange(96) % 3))
    assert cli("sigma", path, "--input-tz", "America/New_York").err == ""


def test_joined_symbols():
    frame = ONE.assign(**{"A": "x", "B": "y", "A+B": "own", "Z": ["", "z"] * 4})
    for text, wanted in [("A+B", {"own"}), ("B+A", {"y x"}), ("A+B+Z", {"own", "own z"})]:
        assert set(ohlcfill.sigma(frame, column={"symbol": text}).symbol) == wanted
    with pytest.raises(ohlcfill.OhlcfillError, match='"D"} matches no columns'):
        ohlcfill.sigma(frame, column={"symbol": "A+D"})


@pytest.fixture
def namesakes(tmp_path):
    def save(*frames):
        paths = [tmp_path / str(i) / "prices.csv" for i in range(len(frames))]
        for path, frame in zip(paths, frames, strict=True):
            path.parent.mkdir(exist_ok=True)
            frame.to_csv(path, index=False)
        return paths

    return save


def test_two_files_of_one_name(cli, namesakes):
    files = namesakes(ONE, OTHER)
    cli("sigma", *files).refused(1, "8 of 8", "rename", "--symbol")
    for options in (("--symbol", "X"), ("--bad-bars", "skip")):
        assert list(cli("sigma", *files, *options).table.close) == list(OTHER.close)
    tenth = ONE.assign(**{name: ONE[name] / 10 for name in PRICES})
    cli("sigma", *namesakes(ONE[:1], tenth[:1])).refused(1, "1 of 1")


def test_files_of_one_name_that_continue_or_revise_each_other(cli, namesakes):
    assert cli("sigma", *namesakes(ONE[:4], OTHER[4:])).err == ""
    assert "duplicate: 1" in cli("sigma", *namesakes(ONE[:5], OTHER[4:])).err
    assert "duplicate: 8" in cli("sigma", *namesakes(ONE, ONE.assign(close=ONE.open))).err
    assert "duplicate: 8" in cli("sigma", *namesakes(ONE, pd.concat([ONE[:5], OTHER[5:]]))).err


def test_instruments_in_a_file_each(cli, saved, tmp_path):
    march = saved(ONE.assign(symbol="CL", expiry="2024-03"), "march.csv")
    june = saved(OTHER.assign(symbol="CL", expiry="2024-06"), "june.csv")
    options = remedy(cli("sigma", march, june))
    assert set(cli("sigma", march, june, *options).table.symbol) == {"CL 2024-03", "CL 2024-06"}
    assert remedy(cli("backfill", march, june, "--into", tmp_path / "paths")) == options

    revised = saved(OTHER.assign(symbol="CL", expiry="2024-03"), "revised.csv")
    assert list(cli("sigma", march, revised).table.close) == list(OTHER.close)
