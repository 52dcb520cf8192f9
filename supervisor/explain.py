"""Says in plain words what a cycle is doing to a zone."""

from supervisor.cycle import Outcome
from supervisor.site.layout import Layout
from supervisor.units import Kind

NOTICEABLE = 0.1  # K


def explain_zone(layout: Layout, outcome: Outcome, zone: int) -> str:
    if not outcome.active[zone]:
        return outcome.reason[zone]
    zones, handler = outcome.zones, layout.group[zone]
    offset = zones.temperature[zone] - zones.setpoint[zone]
    if abs(offset) < NOTICEABLE:
        return "at its set point"
    size = layout.site.display.text(abs(offset), Kind.DIFFERENCE)
    where = f"{size} {'above' if offset > 0 else 'below'} set point"
    flow, wants_air = outcome.plan.flow[zone], zones.sign[zone] * offset > 0
    if not wants_air and flow <= zones.min_flow[zone]:
        return f"{where}: at its minimum flow"
    if wants_air and flow >= zones.max_flow[zone]:
        return f"{where}: at its maximum flow"
    if wants_air and outcome.limited[handler]:
        return f"{where}: air is limited"
    target = outcome.plan.target[zone]
    if wants_air and abs(zones.temperature[zone] - target) < 2 * NOTICEABLE:
        return f"{where}: saving energy"
    return f"{where}: heading for {layout.site.display.text(target, Kind.TEMPERATURE)}"
