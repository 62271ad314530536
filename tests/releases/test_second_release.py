"""The two promises: what worked with release 4b8b006 still works, and what it stored opens."""

import json
import shlex
import shutil

import pytest

from tests.releases import second_calls as calls
from tests.releases.recording import assert_same_table, folder_as_csv
from tests.releases.second_calls import RECORD
from tests.support import quietly


@pytest.fixture(autouse=True)
def among_the_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RECORD / "inputs", tmp_path / "inputs"))


def assert_as_recorded(name, text):
    assert_same_table(text, RECORD / f"{name}.csv")


@pytest.mark.parametrize("name", calls.COMMANDS)
def test_commands(name, cli):
    result = cli(*shlex.split(calls.COMMANDS[name]))
    assert result.code == 0, result.err
    assert_as_recorded(name, result.out)


@quietly
def test_functions():
    for name, table in calls.function_results().items():
        assert_as_recorded(f"python-{name}", table.to_csv(index=False))


def test_every_parameter_keeps_its_place_and_its_default():
    def by_position(parameters):
        return [name for name, about in parameters.items() if about.startswith("POSITIONAL")]

    today = calls.signatures()
    for function, recorded in json.loads((RECORD / "signatures.json").read_text()).items():
        assert recorded.items() <= today[function].items(), function
        assert by_position(today[function])[: len(by_position(recorded))] == by_position(recorded)


def test_every_command_keeps_its_flags(cli):
    for command, recorded in json.loads((RECORD / "flags.json").read_text()).items():
        assert set(recorded.split()) <= set(calls.flags_in(cli(command, "--help").out)), command


@pytest.mark.parametrize("written_by", ["the release", "today's code"])
def test_a_night_on_a_guided_folder(written_by, cli):
    """The night revises one bar and adds two, whose β needs the stored bars of the guide."""
    if written_by == "the release":
        shutil.copytree(RECORD / "folder", "paths")
    else:
        assert cli(*shlex.split(calls.FIRST_NIGHT), "--into", "paths").code == 0
    assert cli("backfill", "--into", "paths", "--check").code == 0
    result = cli(*shlex.split(calls.NEXT_NIGHT), "--into", "paths")
    assert (result.code, result.out) == (0, (RECORD / "night.txt").read_text()), result.err
    assert_as_recorded("night", folder_as_csv("paths"))
    assert cli("backfill", "--into", "paths", "--check").code == 0
