"""The settings, with their profile and calendar loaded and their defaults settled."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

from ohlcfill.base.errors import warn
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import clock_text, same_clock
from ohlcfill.settings import Settings
from ohlcfill.timing.hours import Hours

if TYPE_CHECKING:
    from ohlcfill.model.profile import Profile


class Resolved(NamedTuple):
    settings: Settings
    profile: "Profile | None"
    hours: Hours | None
    zone: str | None  # of the session and the output, if the options give one

    @classmethod
    def of(cls, settings: Settings) -> "Resolved":
        """Options outrank the calendar, and it outranks the profile."""
        time, profile, calendar = settings.time, None, None
        if settings.model.profile is not None:
            from ohlcfill.model.profile import resolve

            profile = resolve(settings.model.profile)
        if time.calendar:
            from ohlcfill.timing.calendars import Calendar

            calendar = Calendar(time.calendar)
        session = time.session or (profile._session if profile and not calendar else None)
        zone = time.tz or (calendar.zone if calendar else profile.zone if profile else None)
        hours = Hours(session, zone, calendar) if session or calendar else None
        return cls(settings, profile, hours, zone)

    def doubt_zone(self) -> None:
        """--tz is the session's zone too, which is easy to miss when a profile gives the hours."""
        time, profile = self.settings.time, self.profile
        borrowed = not (time.session or time.calendar)
        if profile and profile.zone and borrowed and not same_clock(self.zone, profile.zone):
            warn(
                f"--tz puts the profile's hours, {profile.session}, in {self.zone}, not "
                f"{profile.zone}; confirm them with --session, or convert with --calendar"
            )

    def hours_in(self, zone: str | None) -> Hours | None:
        """The hours, in the zone that the bars turned out to have."""
        return self.hours._replace(zone=zone) if self.hours else None

    def describe(self) -> dict[str, Any]:
        """The settings that shape the output, as JSON under their keywords."""
        model, grid, time = self.settings.model, self.settings.grid, self.settings.time
        profile = self.profile
        described = {
            **{name: value for name, value in vars(model).items() if name != "profile"},
            "profile": profile
            and {"session": profile.session, "zone": profile.zone, "days": profile.days},
            "clock": profile and model.clock,
            "steps": grid.steps,
            "every": grid.every and str(Length(grid.every, "us")),
            "at": grid.fractions or [clock_text(time) for time in grid.clock_times],
            "ends": grid.ends,
            **asdict(time),
            "session": time.session and str(time.session),
            "calendar": self.hours and self.hours.calendar and self.hours.calendar.name,
            "bar_length": time.bar_length and str(time.bar_length),
        }
        return {
            name: (list(value) or None) if isinstance(value, tuple | list) else value
            for name, value in described.items()
        }
