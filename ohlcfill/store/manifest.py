"""What a folder records about itself: its format, its settings and its symbols."""

import json
from dataclasses import dataclass, field
from typing import Any

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import reason
from ohlcfill.base.notation import Length, parse_length
from ohlcfill.store.settings import READING, SHAPING, completed

VERSION = 1


@dataclass
class Entry:
    """One symbol."""

    rows: int = 0  # of source bars
    length: str | None = None
    period: str = "month"  # or "day": what one file holds
    pooled_sigma: bool = False  # some bars borrow σ from the rest, so all depend on each other
    date_order: str | None = None
    decimal: str | None = None
    unreadable: list[int] = field(default_factory=list)  # checksums of rows warned about

    @property
    def bar_length(self) -> Length | None:
        return parse_length(self.length, "bar_length") if self.length else None


@dataclass
class Manifest:
    settings: dict[str, Any]  # shape the output, so they change only in a rebuild
    reading: dict[str, Any]  # describe the input files, and are only defaults
    stamps: str | None = None
    zone: str | None = None  # of the output
    own_zone: str | None = None  # that the stamps carried, if any did
    nameless: list[int] = field(default_factory=list)  # checksums of rows with no symbol
    symbols: dict[str, Entry] = field(default_factory=dict)

    def encode(self) -> bytes:
        symbols = {name: vars(entry) for name, entry in self.symbols.items()}
        return json.dumps({"version": VERSION, **vars(self), "symbols": symbols}).encode() + b"\n"

    @classmethod
    def decode(cls, data: bytes, name: str) -> "Manifest":
        try:
            content = json.loads(data)
            version = content.pop("version")
            if version > VERSION:
                raise OhlcfillError(
                    f"{name}: the folder's format version {version} is newer than this ohlcfill "
                    f"reads ({VERSION}); upgrade ohlcfill"
                )
            symbols = {symbol: Entry(**entry) for symbol, entry in content.pop("symbols").items()}
            manifest = cls(**content, symbols=symbols)
            manifest.settings = completed(manifest.settings, SHAPING)
            manifest.reading = completed(manifest.reading, READING)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise OhlcfillError(
                f"{name} is damaged ({reason(error)}); restore it from a backup"
            ) from None
        return manifest
