"""Read a manifest of any version, and refuse one that is not as a release wrote it."""

import json
import re
from dataclasses import replace
from typing import Any

from ohlcfill.bars.bars import DATES, TIMES
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import reason
from ohlcfill.base.zones import zone_info
from ohlcfill.settings.check import build_settings
from ohlcfill.store.manifest import VERSION, Entry, Manifest, PeriodFiles, Stock, ending_for
from ohlcfill.store.names import FIRST_GUIDE_HOME, GUIDE_HOME, PERIOD_NAME
from ohlcfill.store.settings import READING, SHAPING, completed

_TEXT_OR_NULL = (str, type(None))
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError, OhlcfillError)


class NewerFormat(Exception):
    def __init__(self, version: int) -> None:
        self.version = version


def decode(data: bytes, name: str, remedy: str) -> Manifest:
    """`remedy` is what to do if it is damaged."""
    try:
        return _manifest(data)
    except NewerFormat as newer:
        raise OhlcfillError(
            f"{name}: the folder's format version {newer.version} is newer than this ohlcfill "
            f"reads ({VERSION})",
            "upgrade ohlcfill",
            f"if no newer one has run here, {remedy}",
        ) from None
    except _MALFORMED as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else reason(error)
        raise OhlcfillError(f"{name} is damaged ({cause})", remedy) from None


def _manifest(data: bytes) -> Manifest:
    content = json.loads(data)
    version = _field(content, "version", int)
    if version > VERSION:
        raise NewerFormat(version)
    if version != 1 or "checksum" in content:
        body, marker, rest = data.rpartition(b', "checksum"')
        if (marker + rest).rstrip() != ending_for(body).rstrip():
            raise ValueError("its checksum does not match")

    symbols = _field(content, "symbols", dict)
    manifest = Manifest(
        settings=completed(_field(content, "settings", dict), SHAPING),
        reading=completed(_field(content, "reading", dict), READING),
        stamps=_choice(content, "stamps", (DATES, TIMES) if symbols else (DATES, TIMES, None)),
        zone=_zone(content, "zone"),
        own_zone=_zone(content, "own_zone"),
        nameless=_checksums(content, "nameless"),
        symbols={symbol: _entry(entry, version) for symbol, entry in symbols.items()},
        version=version,
    )
    _check_settings(manifest)
    if version == 1:
        manifest.version_1_rows = {s: _field(entry, "rows", int) for s, entry in symbols.items()}
    elif version == 2:
        manifest.guides = _guides_of_version_2(content)
    else:
        manifest.guides = {
            name: _guide(entry, version) for name, entry in content["guides"].items()
        }
    return manifest


def _guides_of_version_2(content: Any) -> dict[str, Entry]:
    """It had at most one, and did not record what its files were called."""
    if not content["guide"]:
        return {}
    own = {"home": FIRST_GUIDE_HOME, "stamps": content["guide_stamps"], "lone_file": "guide"}
    return {content["guide_symbol"] or "": _guide(content["guide"] | own, version=2)}


def _guide(content: Any, version: int) -> Entry:
    if not re.fullmatch(GUIDE_HOME, content["home"]):
        raise ValueError("a guide's folder is misnamed")
    own = {key: content[key] for key in ("home", "stamps", "lone_file")}
    return replace(_entry(content, version), **own)


def _entry(content: Any, version: int) -> Entry:
    entry = Entry(
        length=_field(content, "length", _TEXT_OR_NULL),
        period=_choice(content, "period", ("month", "day")),
        pooled_sigma=_field(content, "pooled_sigma", bool),
        date_order=_choice(content, "date_order", ("dmy", "mdy", "ymd", None)),
        decimal=_choice(content, "decimal", (".", ",", None)),
        unreadable=_checksums(content, "unreadable"),
    )
    _ = entry.bar_length  # refuses one that is no length
    if version == 1:
        return entry
    # The checksum vouches for the rest. Only the names are checked, since they become paths.
    if not all(re.fullmatch(PERIOD_NAME, name) for name in content["periods"]):
        raise ValueError("a period is misnamed")
    entry.periods = {
        name: PeriodFiles(rows, Stock(*stock), (*source,), paths and (*paths,))
        for name, (rows, stock, source, paths) in content["periods"].items()
    }
    entry.lost = {name: Stock(*stock) for name, stock in content["lost"].items()}
    entry.provisional = content["provisional"]
    if version > 2:
        entry.voted = content["voted"]
    elif content["turnover_power"] is not None:
        entry.voted = {"vwap": content["turnover_power"]}
    return entry


def _check_settings(manifest: Manifest) -> None:
    """By the checks that options get, so that a bad one is not blamed on tonight's options."""
    options = {**manifest.settings, **manifest.reading}
    _field(options, "profile", (dict, type(None)))
    _field(options, "column", dict)
    _field(options, "skip", bool)
    if not any(options[grid] for grid in ("steps", "every", "at")):
        raise ValueError("it has no grid")
    if options["sigma"] == "column":
        options["sigma"] = None
    build_settings(options | {"guide": options["guide"] or None})


def _field(content: Any, key: str, kind: type | tuple[type, ...]) -> Any:
    if not isinstance(content[key], kind):
        raise TypeError(f"its {key} is of the wrong type")
    return content[key]


def _choice(content: Any, key: str, choices: tuple[str | None, ...]) -> Any:
    if content[key] not in choices:
        raise ValueError(f"its {key} is not known")
    return content[key]


def _zone(content: Any, key: str) -> str | None:
    if _field(content, key, _TEXT_OR_NULL) is not None:
        zone_info(content[key])
    return content[key]


def _checksums(content: Any, key: str) -> list[int]:
    if not all(isinstance(value, int) for value in _field(content, key, list)):
        raise TypeError(f"its {key} is not a list of checksums")
    return content[key]
