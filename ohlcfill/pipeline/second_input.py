"""Read a second input, to which no option for reading applies but --input-tz."""

from dataclasses import replace
from typing import Any

from ohlcfill.bars.bars import Bars
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import Input, Model


def for_second_input(resolved: Resolved, zone: str | None, given: str) -> Resolved:
    settings = resolved.settings
    own = replace(
        settings,
        model=Model(scale=settings.model.scale, given=given),
        time=replace(settings.time, bar_length=None),
        input=Input(),
    )
    return resolved._replace(settings=own, zone=zone)


def load_second(source: Any, own: Resolved) -> Bars:
    return load([source], own).selected
