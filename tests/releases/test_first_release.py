"""The two promises: what worked with release 3253ca1 still works, and what it stored opens."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import ohlcfill
from tests.releases import first_calls as calls
from tests.releases.first_calls import RECORD
from tests.releases.recording import LAST_DIGIT, assert_same_table, folder_as_csv


@pytest.fixture(autouse=True)
def among_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RECORD / "inputs", tmp_path / "inputs"))


def assert_as_recorded(name, text):
    rounding = 1e-5 if name == "simulate" else LAST_DIGIT  # it keeps its paths as float32
    assert_same_table(text, RECORD / f"{name}.csv", rounding)


@pytest.mark.parametrize("name", calls.COMMANDS)
def test_commands(name, cli):
    result = cli(*shlex.split(calls.COMMANDS[name]))
    assert result.code == 0, result.err
    # The release had no exact figure for the high, its time and the close.
    assert_as_recorded(name, re.sub(r"(?m)^(hc\+argmax,[^,]*,[^,]*,)[^,]*", r"\1", result.out))


def test_functions():
    for name, table in calls.function_results().items():
        assert_as_recorded(f"python-{name}", table.to_csv(index=False))


def test_a_profile_is_learned_as_it_was_and_the_old_file_opens(cli):
    learned = json.loads(cli(*shlex.split(calls.PROFILE)).out)
    recorded = json.loads((RECORD / "profile.json").read_text())
    for curve in ("t", "mean", "quantiles"):
        assert_allclose(learned.pop(curve), recorded.pop(curve), atol=2e-9)
    assert learned == recorded
    assert ohlcfill.Profile.load(RECORD / "profile.json").days == 42


def test_a_plot_has_the_same_labels(cli):
    """Where things fall on the page depends on matplotlib's version, but the labels do not."""

    def labels(path):
        return sorted(re.findall(r">([^<>]+)</text>", path.read_text("utf-8")))

    assert cli(*shlex.split(calls.PLOT)).code == 0
    but_the_caption = [text for text in labels(Path("bars.svg")) if not text.startswith("Profile:")]
    assert but_the_caption == labels(RECORD / "plot.svg")


def test_a_night_on_a_folder_that_it_wrote(cli):
    shutil.copytree(RECORD / "folder", "paths")
    result = cli(*shlex.split(calls.NEXT_NIGHT), "--into", "paths")
    assert (result.code, result.out) == (0, (RECORD / "night.txt").read_text())
    assert_as_recorded("night", folder_as_csv("paths"))
