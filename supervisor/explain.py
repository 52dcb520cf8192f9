"""What a cycle is doing, in plain words and in kilowatts."""

import numpy as np

from supervisor.arrays import Floats, sum_by
from supervisor.cycle import Outcome
from supervisor.display import Display, reworded
from supervisor.site.layout import Layout
from supervisor.units import AIR_HEAT, Kind

NOTICEABLE = 0.1  # K


def explain_zone(
    layout: Layout, outcome: Outcome, zone: int, display: Display | None = None
) -> str:
    display = display or layout.site.display
    if not outcome.active[zone]:
        return reworded(outcome.reason[zone], display)
    zones, handler = outcome.zones, layout.group[zone]
    offset = zones.temperature[zone] - zones.setpoint[zone]
    size, target = display.text(abs(offset), Kind.DIFFERENCE), outcome.plan.target[zone]
    where = f"{size} {'above' if offset > 0 else 'below'} set point"
    if abs(offset) < NOTICEABLE:
        where = "at its set point"
    if not layout.live[zone]:
        return f"{where}: we would aim for {display.text(target, Kind.TEMPERATURE)}"
    if abs(offset) < NOTICEABLE:
        return where
    flow, wants_air = outcome.plan.flow[zone], zones.sign[zone] * offset > 0
    if not wants_air and flow <= zones.min_flow[zone]:
        return f"{where}: at its minimum flow"
    if wants_air and flow >= zones.max_flow[zone]:
        return f"{where}: at its maximum flow"
    if wants_air and outcome.limited[handler]:
        return f"{where}: air is limited"
    if wants_air and abs(zones.temperature[zone] - target) < 2 * NOTICEABLE:
        return f"{where}: saving energy"
    return f"{where}: heading for {display.text(target, Kind.TEMPERATURE)}"


class PowerEstimate:
    """Each air handler's fan and coil, by the paper's cost (2a). It knows of no economizer."""

    def __init__(self, layout: Layout) -> None:
        self._group, self._cop = layout.group, layout.inherited("cop")
        self._house = np.array([zone.is_house for zone in layout.site.zones])
        self._own_fan = layout.inherited("fan_coefficient") * self._house
        self._shared_fan = layout.handler_column("fan_coefficient")

    def __call__(self, outcome: Outcome) -> Floats:
        zones, count = outcome.zones, len(self._shared_fan)
        coil = AIR_HEAT * zones.flow * np.abs(zones.temperature - zones.supply) / self._cop
        shared = outcome.total_flow - sum_by(self._group, zones.flow * self._house, count)
        own = sum_by(self._group, coil + self._own_fan * zones.flow**3, count)
        fan: Floats = self._shared_fan * np.maximum(shared, 0.0) ** 3
        return own + fan
