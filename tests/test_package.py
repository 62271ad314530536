import os
import subprocess
import sys

import ohlcfill
from ohlcfill.cli.group import COMMANDS
from tests.support import DAILY, ROOT, posix_only


def test_the_public_names():
    functions = "fill lookup moments profile sample score sigma touch twap".split()
    others = ["OhlcfillError", "OhlcfillWarning", "Profile", "densities"]
    assert sorted(ohlcfill.__all__) == others + functions
    assert all(callable(getattr(ohlcfill, name)) for name in functions)
    assert [n for n in dir(ohlcfill.Profile) if n[0] != "_"] == [
        "days",
        "load",
        "save",
        "session",
        "zone",
    ]


@posix_only
def test_a_built_wheel_runs_elsewhere_and_brings_its_man_pages(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    prefix, (wheel,) = tmp_path / "prefix", tmp_path.glob("*.whl")
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--ignore-installed",
    ]
    subprocess.run([*install, "--prefix", prefix, wheel], check=True, capture_output=True)
    assert len(list((prefix / "share" / "man" / "man1").glob("ohlcfill*.1"))) == len(COMMANDS) + 1

    (package,) = prefix.glob("lib*/python*/site-packages/ohlcfill")
    (package / "__init__.py").write_text(
        (package / "__init__.py").read_text() + "print('installed')"
    )
    command = [
        prefix / "bin" / "ohlcfill",
        "fill",
        DAILY,
        "--profile",
        "us-equity",
        "--at",
        "12:00",
    ]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert "installed" in done.stdout and "2024-01-02T12:00:00-05:00" in done.stdout
