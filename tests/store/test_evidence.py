"""With a guide and a VWAP, any run of nights still equals one `fill`."""

import numpy as np
import pandas as pd
import pytest

from tests.support import PRICES, collapsed, pair

MINUTES, GUIDE = pair(420, beta=1.2, steps=6)
BARS = collapsed(MINUTES)
SETTINGS = {"profile": "us-stock", "steps": 3, "add": "beta,correlation"}
FLAGS = ("--profile", "us-stock", "--steps", 3, "--add", "beta,correlation")
SILENT = (0, "", "")


@pytest.fixture
def guide(saved):
    """The option that sends some guide bars."""
    return lambda bars: ("--guide", saved(bars, "guide.csv"))


def test_a_night_needs_only_its_own_bars_and_rewrites_only_its_month(night, guide):
    assert night(BARS[:-1], *FLAGS, *guide(GUIDE[:-6])) == SILENT
    before = night.files()
    assert night(BARS[-1:], *guide(GUIDE[-6:])) == SILENT
    night.assert_holds(BARS, guide=GUIDE, **SETTINGS)
    changed = [name for name, file in night.files().items() if file != before[name]]
    assert len(changed) == 5 and sum("2016-08" in name for name in changed) == 3
    before = night.files()
    assert night(BARS, *guide(GUIDE)) == SILENT and night.files() == before


def test_bars_filled_before_their_guide_are_refilled_when_it_comes(night, guide):
    both = pd.concat([BARS[:150].assign(symbol="AAA"), BARS[100:150].assign(symbol="B")])
    assert "filled without the guide" in night(both, *FLAGS, *guide(GUIDE[-12:])).err
    assert night(None, *guide(GUIDE[:840])) == SILENT
    night.assert_holds(both, guide=GUIDE[:840], **SETTINGS)
    assert night(BARS[150:151], *guide(GUIDE[840:906])) == SILENT  # with no bar of B
    night.assert_holds([both, BARS[150:151].assign(symbol="AAA")], guide=GUIDE, **SETTINGS)


@pytest.mark.parametrize("seed", [0, 1])
def test_any_run_of_revisions_to_bars_and_guide(seed, night, guide):
    rng = np.random.default_rng(seed)
    bars, guides = [BARS[30:400]], [GUIDE[rng.random(420).repeat(6) < 0.8]]
    assert night(bars[0], *FLAGS, *guide(guides[0])).code == 0
    for _ in range(6):
        start, first = rng.integers(420), rng.integers(len(GUIDE))
        rows, finer = BARS[start : start + rng.choice([1, 9])], GUIDE[first : first + 40]
        bars.append(rows.assign(close=rng.uniform(rows.low, rows.high)))
        guides.append(finer.assign(close=rng.uniform(finer.low, finer.high)))
        assert night(bars[-1], *guide(guides[-1])).code == 0
        night.assert_holds(pd.concat(bars), guide=pd.concat(guides), **SETTINGS)


def test_a_rebuild_adds_changes_and_clears_a_guide(night, guide):
    night(BARS[:30], *FLAGS)
    night(BARS[:30], *guide(GUIDE)).refused(1, "no --guide", "--rebuild")
    assert night(None, "--rebuild", *guide(GUIDE.assign(symbol="SPY"))) == SILENT
    night.assert_holds(BARS[:30], guide=GUIDE, **SETTINGS)
    night(BARS[:30], *guide(GUIDE[:9].assign(symbol="QQQ"))).refused(1, "'SPY'", "--rebuild")
    assert night(None, "--rebuild", *guide(MINUTES[:180]), "--correlation", 1) == SILENT
    night.assert_holds(BARS[:30], guide=MINUTES, correlation=1, **SETTINGS)
    assert night.check().code == 0
    assert night(None, "--rebuild", "--guide", "", "--add", "").code == night.check().code == 0
    night.assert_holds(BARS[:30], profile="us-stock", steps=3)


def test_the_unit_of_turnover_follows_the_whole_history(night):
    bars = BARS[:200].assign(volume=10.0, turnover=BARS[PRICES].mean(axis=1) * 10)
    bars.loc[90:, "turnover"] /= 1000  # the feed changes its unit
    options = {"profile": "us-stock", "steps": 3, "vwap": True}
    night(bars[:170], "--profile", "us-stock", "--steps", 3, "--vwap")
    for sent in (175, 200):
        assert night(bars[170:sent]).code == 0
        night.assert_holds(bars[:sent], **options)
    revised = bars[-1:].assign(turnover=bars.high / 100)
    assert "1 revised" in night(revised, "-v").out
    night.assert_holds(pd.concat([bars, revised]), **options)
    night(BARS[200:201]).refused(1, "--column vwap=")
