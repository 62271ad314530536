"""Build what `touch` and `twap` ask about: a trade, and a period of the bar."""

from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import option
from ohlcfill.settings import LEVELS, Input, Options, Period, Trade
from ohlcfill.settings.check import checked


def build_trade(options: Options, source: Input) -> Trade:
    levels = {role: level for role in LEVELS if (level := checked(options, role))}
    for role in levels:
        if role in source.columns:
            raise UsageError(
                f"{option(role)} and `--column {role}=NAME` both set the {role}", "keep one"
            )
    roles = {*levels, *source.columns}
    if not {"stop", "target"} & roles:
        raise UsageError("there is no level to reach", "give `--stop -1%`", "`--target 2%`")
    trade = Trade(levels, checked(options, "side"), checked(options, "order"))
    if trade.order and "entry" not in roles:
        raise UsageError("`--order` says how an entry fills", "give `--entry LEVEL`")
    return trade


def build_period(options: Options) -> Period:
    return checked(options, "window", default=Period(0.0, 1.0, on_the_clock=False))
