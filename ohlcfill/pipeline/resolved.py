"""The settings, with their profile and calendar loaded and their defaults settled."""

from typing import TYPE_CHECKING, Any, NamedTuple

from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import Message
from ohlcfill.base.zones import same_clock
from ohlcfill.model.clock.clocks import Clock
from ohlcfill.settings import Settings
from ohlcfill.settings.recording import shaping
from ohlcfill.timing.hours import Hours

if TYPE_CHECKING:
    from ohlcfill.model.clock.profile import Profile


_MOST_STRETCH = 1.5  # London's day is 1.3 of New York's, and shares in both behave alike


class Resolved(NamedTuple):
    settings: Settings
    profile: "Profile | None"
    hours: Hours | None
    zone: str | None  # of the session and the output, if the options give one

    @classmethod
    def of(cls, settings: Settings) -> "Resolved":
        """Options outrank the calendar, and it outranks the profile."""
        profile, calendar = None, None
        session, zone = settings.time.session, settings.time.tz
        if settings.model.profile is not None:
            from ohlcfill.model.clock.profile import resolve

            profile = resolve(settings.model.profile)
        if settings.time.calendar:
            from ohlcfill.timing.calendars import Calendar

            calendar = Calendar(settings.time.calendar)
            zone = zone or calendar.zone
        elif profile:
            session, zone = session or profile._session, zone or profile.zone
        hours = Hours(session, zone, calendar) if session or calendar else None
        if profile and profile.session is None:
            if hours is None:
                raise UsageError(
                    "this `--profile` suits any exchange, so it needs the trading hours",
                    "give `--session 09:30-16:00`",
                    "`--calendar XNYS`",
                )
            profile = profile._over(hours.latest())
        return cls(settings, profile, hours, zone)

    def notes(self) -> list[Message]:
        return self._about_the_zone() or self._about_stretching()

    def _about_stretching(self) -> list[Message]:
        """A profile is stretched to fit any session, which is wrong for a far longer one."""
        profile, hours = self.profile, self.hours
        if not (profile and hours):
            return []
        session = hours.latest()
        assert profile._session
        lengths = [
            sum(end - start for start, end in own.parts) for own in (session, profile._session)
        ]
        if max(lengths) < _MOST_STRETCH * min(lengths):
            return []
        cause = (
            f"the profile describes the hours {profile.session}, but is stretched over {session}"
        )
        remedy = "choose a `--profile` of this market's kind, such as stock or index, or learn one"
        return [Message(cause, (remedy,))]

    def _about_the_zone(self) -> list[Message]:
        """--tz is the session's zone too, which is easy to miss when a profile gives the hours."""
        time, profile = self.settings.time, self.profile
        if not (profile and profile.zone) or time.session or time.calendar:
            return []
        if same_clock(self.zone, profile.zone):
            return []
        cause = (
            f"`--tz` puts the profile's hours, {profile.session}, in {self.zone}, "
            f"not {profile.zone}"
        )
        return [Message(cause, ("confirm them with `--session`", "convert with `--calendar`"))]

    @property
    def clock(self) -> Clock:
        """That of a bar which is one whole session."""
        return Clock(self.profile, mixture=self.settings.model.clock == "mixture")

    def hours_in(self, zone: str | None) -> Hours | None:
        """The hours, in the zone that the bars turned out to have."""
        return self.hours._replace(zone=zone) if self.hours else None

    def describe(self) -> dict[str, Any]:
        """The settings that shape the output, as JSON in the form that the keywords take."""
        found = shaping(self.settings)
        if profile := self.profile:
            outline = {"session": profile.session, "zone": profile.zone, "days": profile.days}
            found["profile"] = outline
        if self.hours and self.hours.calendar:
            found["calendar"] = self.hours.calendar.name
        return found
