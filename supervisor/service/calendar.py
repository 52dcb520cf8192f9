"""The site file's schedules, on APScheduler's calendar.

We ask its triggers which windows are open instead of waiting for jobs to fire, so a restart or a
step of the clock in the middle of a window cannot lose it.
"""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from supervisor.cycle import Controls
from supervisor.site.layout import Layout
from supervisor.site.operation import Schedule

LONGEST_WINDOW = timedelta(hours=26)  # a whole day, on the night that the clocks go back
_TICK = timedelta(seconds=1)


@dataclass(frozen=True)
class OpenWindow:
    schedule: Schedule
    until: float


class _Windows:
    def __init__(self, schedule: Schedule, time_zone: str | None) -> None:
        from apscheduler.triggers.cron import CronTrigger  # slow to import, and often not needed

        days, start, end = ",".join(map(str, schedule.days)), schedule.start, schedule.end
        self.schedule = schedule
        self._starts = CronTrigger(
            day_of_week=days, hour=start.hour, minute=start.minute, timezone=time_zone
        )
        self._ends = CronTrigger(hour=end.hour, minute=end.minute, timezone=time_zone)

    def open_until(self, now: datetime) -> float | None:
        after = now - LONGEST_WINDOW
        while (
            start := self._starts.get_next_fire_time(None, after)
        ).timestamp() <= now.timestamp():
            after = start.astimezone(UTC) + _TICK
            end: float = self._ends.get_next_fire_time(None, after).timestamp()
            in_season = self.schedule.first_day <= start.date() <= self.schedule.last_day
            if in_season and now.timestamp() < end:
                return end
        return None


class Calendar:
    def __init__(self, layout: Layout) -> None:
        self._layout, site = layout, layout.site
        self._windows = [_Windows(schedule, site.time_zone) for schedule in site.schedules]
        self._minute: int | None = None
        self.open: list[OpenWindow] = []

    def restrict(self, controls: Controls, wall_time: float) -> None:
        """The lowest limit wins. Of two weights, the later in the file does."""
        if (minute := int(wall_time // 60)) != self._minute:
            now, self._minute = datetime.fromtimestamp(minute * 60, UTC), minute
            ends = ((windows.schedule, windows.open_until(now)) for windows in self._windows)
            self.open = [OpenWindow(schedule, end) for schedule, end in ends if end is not None]
        for schedule in (window.schedule for window in self.open):
            for index, handler in enumerate(self._layout.site.air_handlers):
                if schedule.air_handler not in (None, handler.name):
                    continue
                if schedule.flow_limit is not None:
                    controls.lower_limit(
                        index, schedule.flow_limit.of(self._layout.usual_limit[index])
                    )
                if schedule.energy_weight is not None:
                    controls.energy_weight[index] = schedule.energy_weight
