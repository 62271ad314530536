"""Small inputs with the troubles that real exports have. Their README explains the keys."""

import json
import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.support import DATA, PRICES

CASES = sorted(path.parent for path in (DATA / "cases").glob("*/case.json"))


def says_one_of(phrases, result):
    return any(phrase.lower() in result.err.lower() for phrase in phrases)


def assert_right_rows(result, folder, case):
    table = result.table
    assert len(table) == case.get("rows", len(table))
    if not (folder / "right.csv").exists():
        return
    right = pd.read_csv(folder / "right.csv", dtype=str, keep_default_na=False)
    if "rows" in case:
        table = table[: len(right)]
    for name, cells in right.items():
        if name in PRICES:
            assert_allclose(table[name], cells.astype(float), rtol=1e-12)
        elif name in ("bar", "time") and re.search(r"[-+]\d\d:\d\d$", table[name][0]):
            assert list(pd.to_datetime(table[name], utc=True)) == list(
                pd.to_datetime(cells, utc=True)
            )
        else:
            assert list(table[name]) == [re.sub(r"(?<=-\d\d) (?=\d\d:)", "T", c) for c in cells]


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_case(folder, cli, monkeypatch):
    case = json.loads((folder / "case.json").read_bytes())
    monkeypatch.chdir(folder)
    command = [*case["command"], *case["inputs"]]
    result = cli(*command)
    if result.code:
        assert "refused" in case or case.get("or_refused"), result.err
        result.refused(1)
        assert says_one_of(
            case.get("refused") or case.get("says_if_refused") or case["says"], result
        )
    else:
        assert "refused" not in case or case.get("or_read")
        if "says" in case:
            assert says_one_of(case["says"], result), result.err
        elif "or_says" not in case:
            assert result.err == ""
        if "retry" not in case or "refused" in case:
            assert_right_rows(result, folder, case)
    assert not says_one_of(case.get("never_says", []), result)
    if "retry" in case:
        assert_right_rows(cli(*command, *case["retry"]), folder, case)
