"""Gives air back gradually after a demand limit, so that no rebound peak follows it."""

import numpy as np

from supervisor.arrays import Floats, Mask, clip, some
from supervisor.control.model import Model, Situation
from supervisor.control.reply import LEAST_LIFT
from supervisor.site.layout import Layout
from supervisor.units import AIR_HEAT

SPAN = 0.25  # share of the usual limit that comes back in one recovery time
# Past its usual flow, air comes slowly: the heat that soaked into the walls can wait.
CREEP = 0.03  # share of that flow, in one recovery time
LONGEST = 6  # recovery times, after which the limit goes whatever the rooms want


class Recovery:
    def __init__(self, model: Model, layout: Layout) -> None:
        self._model = model
        self._time = np.maximum(layout.handler_column("recovery_time"), 1e-9)
        self._rate = SPAN * layout.usual_limit / self._time
        self._level: Floats = np.full(len(self._time), np.inf)
        self._rising_for: Floats = np.zeros(len(self._time))
        self._usual: Floats = np.zeros(len(self._time))  # the flow that there would be without it
        self._binding = np.zeros(len(self._time), dtype=bool)

    def limit(self, now: Situation, demand_limit: Floats, elapsed: float) -> Floats:
        """The limit in force: a cut acts at once, and a rise takes its time."""
        if some(starting := np.isinf(self._level) & (demand_limit < self._level)):
            before = self._model.total(now.flow * now.active) + now.other_flow
            self._usual = np.where(starting, before, self._usual)
        if not some(rising := demand_limit > self._level):
            self._level, self._rising_for = demand_limit.copy(), np.zeros(len(rising))
            return np.minimum(now.limit, demand_limit)
        # The load may have grown since the limit began.
        lifted = rising & (self._rising_for == 0)
        self._usual = np.where(lifted, np.maximum(self._usual, self._need(now)), self._usual)
        self._rising_for = (self._rising_for + elapsed) * rising
        ceiling = self._usual * (1 + CREEP * self._rising_for / self._time)
        level = clip(ceiling, self._level, self._level + self._rate * elapsed)
        held_back = self._binding & (self._rising_for < LONGEST * self._time) & (level < now.limit)
        self._level = np.where(held_back, np.minimum(level, demand_limit), demand_limit)
        return np.minimum(now.limit, self._level)

    def note(self, binding: Mask) -> None:
        self._binding = binding

    def _need(self, now: Situation) -> Floats:
        model = self._model
        heat = now.sign * (now.load - model.conductance * now.setpoint)
        lift = np.maximum(now.sign * (now.setpoint - now.supply), LEAST_LIFT)
        flow = clip(heat / (AIR_HEAT * lift), now.min_flow, now.max_flow)
        return model.total(flow * now.active) + now.other_flow
