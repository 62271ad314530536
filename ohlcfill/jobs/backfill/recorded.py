"""The settings that a folder records, and how tonight's options are laid over them."""

from dataclasses import replace
from typing import Any

from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import flag
from ohlcfill.model.profile import checked
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import Options
from ohlcfill.settings.check import build_settings, chosen_columns
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.settings import SHAPING, completed

_GRIDS = {"steps", "every", "at"}


def settle(
    options: Options, old: Manifest | None, folder: str, rebuild: bool
) -> tuple[Resolved, Manifest]:
    """What is not given comes from the folder. Only a rebuild may change what the folder has."""
    if rebuild and old is None:
        raise OhlcfillError(f"{folder} has no bars to refill; leave out --rebuild")
    settings = build_settings(_overlay(old, options, folder) if old else options)
    if settings.model.sigma == "const":
        raise UsageError(
            "--sigma const changes as bars arrive, so old paths would go stale; "
            "use --sigma ml, or a number"
        )
    resolved = Resolved.of(settings)
    new, reading = _record(resolved)
    if old is None:
        return resolved, Manifest(new, reading)
    manifest = replace(old, symbols=dict(old.symbols))
    if rebuild:
        zone = resolved.zone or old.own_zone or settings.time.input_tz
        return resolved, replace(manifest, settings=new, reading=reading, zone=zone)
    if old.settings["tz"] is None and new["tz"] == old.zone and not settings.time.input_tz:
        new["tz"] = None  # it only spells out what the folder has
    for name in sorted(new, key=lambda name: name == "clock"):
        if new[name] != (recorded := old.settings.get(name)):
            raise OhlcfillError(
                f"{folder} was filled with {_spelled(name, recorded, new, old)}; leave that "
                "option out, or refill the folder with --rebuild"
            )
    return resolved, manifest


def _spelled(name: str, old: Any, new: dict[str, Any], manifest: Manifest) -> str:
    if name in _GRIDS:
        name = next(grid for grid in _GRIDS if manifest.settings.get(grid))
        old = manifest.settings[name]
    if name == "profile":
        return f"{'another' if old and new[name] else 'a' if old else 'no'} --profile"
    if name == "skip":
        return f"--bad-bars {'skip' if old else 'repair'}"
    if old is None:
        return f"no {flag(name)}"
    return f"{flag(name)} {','.join(map(str, old)) if isinstance(old, list) else old}"


def _overlay(manifest: Manifest, options: Options, folder: str) -> dict[str, Any]:
    base = {**manifest.settings, **manifest.reading}
    if base.get("profile"):
        base["profile"] = checked(base["profile"], f"the profile recorded in {folder}")
    if base.get("sigma") == "column" or any(
        str(column).lower().startswith("sigma=") for column in options.get("column", ())
    ):
        base["sigma"] = None
    if options.keys() & _GRIDS:
        base |= dict.fromkeys(_GRIDS)
    if options.get("profile") == "":
        base["clock"] = None
    columns = dict(base.get("column") or {})
    if "" in options.get("column", ()):
        columns.clear()
    if "sigma" in options:
        columns.pop("sigma", None)
    columns |= chosen_columns(options.get("column", ()))
    return base | dict(options) | {"column": columns}


def _record(resolved: Resolved) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings, and the options for reading, as the manifest holds them."""
    source, settings = resolved.settings.input, resolved.describe()
    settings["profile"] = resolved.profile._content if resolved.profile else None
    settings["add"] = [name for name in settings["add"] or () if name != "symbol"] or None
    settings["skip"] = source.bad_bars == "skip"
    reading = {
        "column": dict(source.columns),
        "delimiter": source.delimiter,
        "decimal": source.decimal,
        "encoding": source.encoding,
        "date_format": source.date_format,
        "bad_bars": source.bad_bars,
    }
    return completed(settings, SHAPING), reading
