from ohlcfill.cli.exits import _matching


def test_on_windows_a_word_is_a_pattern_only_if_no_file_has_that_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("d[1].csv", "d1.csv", "d2.csv"):
        (tmp_path / name).touch()
    assert _matching("d[1].csv") == ["d[1].csv"]
    assert _matching("d[12].csv") == _matching("d?.csv") == ["d1.csv", "d2.csv"]
    assert _matching("e*.csv") == ["e*.csv"]
