"""What every reset shares: when it may hold its set point, and the guard on it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from supervisor.arrays import Floats, Integers, Mask
from supervisor.safety import causes
from supervisor.safety.causes import Cause, State
from supervisor.safety.conditions import Conditions
from supervisor.safety.guard import Guard
from supervisor.safety.quality import Quality
from supervisor.safety.readings import Readings, Status
from supervisor.safety.reasons import point_reason, recovering_reason
from supervisor.site import Role
from supervisor.site.layout import Layout
from supervisor.site.resets import PressureReset, SupplyReset

MOST_UNSEEN = 0.15  # share of the design flow
MISSING_ZONE = Cause(State.STANDBY, "a zone cannot be read, so we cannot tell what it needs")
UNSEEN_AIR = Cause(
    State.STANDBY, "much of its air goes to boxes that the site file leaves out", 600
)


@dataclass(frozen=True)
class View:
    """What the cycle knows by the time it comes to the air handlers."""

    readings: Readings
    status: Integers
    believed: Quality
    zones: Conditions
    enabled: Mask
    flow_limit: Floats
    total_flow: Floats
    now: float


@dataclass(frozen=True)
class ResetState:
    air_handler: int
    role: Role
    subject: str
    state: State
    reason: str
    command: float  # NaN while it is left to the air handler; in shadow mode too
    changed: bool


class Reset(ABC):
    deadband: float
    also_uses: tuple[Role, ...] = ()  # the air handler's points that must be sound, if it has them
    also_of_zones: tuple[Role, ...] = ()

    def __init__(self, layout: Layout, index: int, settings: SupplyReset | PressureReset) -> None:
        site = layout.site
        self.layout, self.index, self.settings = layout, index, settings
        self.handler, self.members = site.air_handlers[index], np.flatnonzero(layout.group == index)
        self.point = layout.handler_points[settings.written][index]
        roles = (settings.written, Role.FAN_STATUS, *settings.needs, *self.also_uses)
        self._points = np.array([layout.handler_points[role][index] for role in roles])
        zone_roles = (*settings.needs_of_zones, *self.also_of_zones)
        self._zone_points = np.array(
            [layout.zone_points[role][self.members] for role in zone_roles]
        )
        limits = self.deadband, settings.change_per_minute / 60, max(site.bacnet.write_interval, 60)
        deadband, rate, interval = (np.array([limit]) for limit in limits)
        self._guard = Guard(deadband, rate, interval, site.period)
        self._wanted, self._decide_at, self._resume_at = np.nan, -np.inf, -np.inf
        self._cause: Cause | None = None
        self._last = ResetState(
            index,
            settings.written,
            f"{self.handler.name} {settings.written.words}",
            State.STARTING,
            "",
            np.nan,
            False,
        )

    def step(self, view: View, command: Floats) -> ResetState:
        """Puts its command among the others, unless the site is in shadow mode."""
        sound = ~view.status[self._zone_points].any(axis=0)
        state, reason = self._custody(view, sound)
        own = view.believed.value[self.point]
        if reason:
            self._wanted, self._decide_at = np.nan, -np.inf
        self.observe(view, running=not reason)
        if not reason and view.now >= self._decide_at:
            standing = np.nan_to_num(self._guard.command[0], nan=own)
            self._wanted = self.decide(view, sound, float(standing))
            self._decide_at = view.now + self.settings.interval - 1e-6
        wanted, present, low, high = np.array(
            [[self._wanted, own, self.settings.min, self.settings.max]]
        ).T
        (value,) = self._guard.step(wanted, present, low, high, view.now)
        if state is State.CONTROLLED:
            command[self.point] = value
        changed = (state, reason) != (self._last.state, self._last.reason)
        self._last = replace(
            self._last, state=state, reason=reason, command=float(value), changed=changed
        )
        return self._last

    def read(self, view: View, role: Role) -> float:
        return float(view.believed.value[self.layout.handler_points[role][self.index]])

    def of_zones(self, view: View, role: Role) -> Floats:
        return view.believed.value.take(self.layout.zone_points[role][self.members])

    def observe(self, view: View, *, running: bool) -> None:  # noqa: B027 - optional
        """Called at every cycle."""

    def objection(self, view: View) -> Cause | None:
        """Why this set point is better left alone, beyond bad readings."""
        return None

    @abstractmethod
    def decide(self, view: View, sound: Mask, standing: float) -> float:
        """The next set point, from the zones whose readings are `sound`."""

    def _custody(self, view: View, sound: Mask) -> tuple[State, str]:
        site = self.layout.site
        trouble = np.maximum(view.status, view.readings.access)[self._points]
        worst = int(trouble.argmax())
        cause = causes.POINT_CAUSES.get(Status(trouble[worst])) or self._standby(view, sound)
        if cause is not None:
            wait = site.resume_after if cause.wait is None else cause.wait
            self._resume_at = max(self._resume_at, view.now + wait)
            known, self._cause = cause is self._cause, cause
            if known and self._last.state is cause.state:
                return cause.state, self._last.reason
            text = point_reason(cause, self._points[worst], self.layout, view.readings)
            return cause.state, text
        if view.now >= self._resume_at and self._guard.may_write(view.now)[0]:
            return State.CONTROLLED if site.mode == "active" else State.SHADOW, ""
        if self._last.state is State.RECOVERING or (self._cause and self._cause.hidden):
            return self._last.state, self._last.reason
        return State.RECOVERING, recovering_reason(self._last.reason, self.layout)

    def _standby(self, view: View, sound: Mask) -> Cause | None:
        if not view.enabled[self.members].any():
            return causes.PAUSED
        if self.read(view, Role.FAN_STATUS) == 0:
            return causes.FAN_OFF
        if (~sound).sum() > self.settings.missing_zones or not sound.any():
            return MISSING_ZONE
        unseen = view.total_flow[self.index] - view.zones.flow[self.members].sum()
        if unseen > MOST_UNSEEN * self.layout.capacity[self.index]:
            return UNSEEN_AIR
        return self.objection(view)
