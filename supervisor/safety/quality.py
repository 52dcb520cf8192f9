"""Decides which readings to believe."""

import numpy as np

from supervisor.arrays import Integers, some
from supervisor.safety.readings import Readings, Status
from supervisor.site.layout import Layout
from supervisor.site.roles import SLOW_PERIOD, SLOW_ROLES, Role
from supervisor.units import Kind

# No room moves further than this between two readings: K, K more for each second, and K at most.
JUMP, JUMP_RATE, LARGEST_JUMP = 5.0, 0.2, 15.0
JUMP_MEMORY = 1800.0  # s; a new level that lasts this long is believed


class Quality:
    """A value that never changes is not held against a sensor: healthy ones do that for hours."""

    def __init__(self, layout: Layout, stale_after: float) -> None:
        points = layout.points
        roles = [point.role for point in points]
        scale = [point.full_scale if point.role.kind is Kind.FLOW else 1 for point in points]
        self._low = np.append(np.multiply([role.low for role in roles], scale), 0)
        self._high = np.append(np.multiply([role.high for role in roles], scale), 0)
        slow = [SLOW_PERIOD * (role in SLOW_ROLES) for role in roles]
        self._stale_after = stale_after + np.append(slow, np.inf)
        self._jump = np.append([JUMP if role is Role.TEMPERATURE else np.inf for role in roles], 0)
        self.value = np.full(len(points) + 1, np.nan)  # the last that was believed
        self.time = np.zeros(len(points) + 1)

    def judge(self, readings: Readings, now: float) -> Integers:
        """The Status of each reading."""
        value, spare = readings.value, len(readings.value) - 1
        implausible = ~((value >= self._low) & (value <= self._high))  # NaN too
        stale = readings.time < now - self._stale_after
        jumped = np.abs(value - self.value) > self._jump
        implausible[spare] = False
        if not (some(implausible | stale | jumped) or some(readings.status)):
            self.value, self.time = value.copy(), readings.time.copy()
            return readings.status.copy()
        since = readings.time - self.time
        allowed = np.minimum(JUMP + JUMP_RATE * since, LARGEST_JUMP)
        jumped &= (np.abs(value - self.value) > allowed) & (since < JUMP_MEMORY)
        verdict = np.where(implausible, Status.IMPLAUSIBLE, jumped * Status.JUMPED)
        unread = readings.status == Status.UNREAD
        judged = np.maximum(readings.status, verdict * ~unread)
        status: Integers = np.maximum(judged, stale * Status.STALE)
        self.value = np.where(status, self.value, value)
        self.time = np.where(status, self.time, readings.time)
        return status
