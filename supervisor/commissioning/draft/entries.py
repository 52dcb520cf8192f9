"""The lines for one point, one device and one zone."""

from collections.abc import Iterator

from supervisor.commissioning.draft.choices import Choice, on_states
from supervisor.commissioning.draft.lines import MARK, entry, quoted, undecided
from supervisor.commissioning.points.equipment import Member
from supervisor.commissioning.points.model import ListedPoint, Origin
from supervisor.site.roles import Role
from supervisor.units import Kind

# What the site file accepts, in SI, with room for rounding.
_RANGES = {Role.COOLING_SETPOINT: (10.1, 34.9), Role.MIN_FLOW: (0, 99), Role.MAX_FLOW: (0.006, 99)}
_NEEDS_UNIT = (Kind.TEMPERATURE, Kind.FLOW, Kind.PRESSURE)


def point_value(role: Role, point: ListedPoint) -> str:
    """Where the point lives, with whatever its device will not tell the service."""
    keys = {"object": quoted(point.object or MARK)}
    if _lacks_unit(role, point):
        keys["unit"] = quoted(MARK)
    if _is_multi_state(point) and (states := on_states(point.states)) not in ([], [1]):
        keys["on"] = str(states[:32])
    if len(keys) == 1:
        return keys["object"]
    return "{ " + ", ".join(f"{key} = {value}" for key, value in keys.items()) + " }"


def point_line(role: Role, member: Member) -> str:
    point, remarks = member.point, [member.point.name[-60:]]
    if point.object is None:
        remarks.append('its object, like "AI1"')
    if _lacks_unit(role, point):
        shown = "" if point.value is None else f", and reads {point.value:g}"
        remarks.append(f"the device gives no unit{shown}")
    if _is_multi_state(point) and not on_states(point.states):
        remarks.append("state 1 is taken to mean on")
    if role.kind is Kind.FLOW and point.unit and point.unit.kind is Kind.SHARE:
        remarks.append("in percent, taken to be of max_flow")
    return entry(role, point_value(role, point), "; ".join(remarks))


def device_lines(origin: Origin, can_search: bool) -> Iterator[str]:
    if origin.device is not None:
        yield entry("device", origin.device)
    if origin.address is not None:
        yield entry("address", quoted(origin.address))
    elif not can_search:
        yield undecided("address", 'like "192.0.2.10", or "2001:12" behind a router')
    elif origin.device is None:
        yield undecided("device", "its BACnet device instance")


def range_lines(box: Choice, customary: bool) -> Iterator[str]:
    """The set point, the comfort band and the flow range, in the box's own units."""
    known = {
        role: value
        for role, (low, high) in _RANGES.items()
        if (value := box.reading(role)) is not None and low <= value <= high
    }
    if known.get(Role.MIN_FLOW, 0) > known.get(Role.MAX_FLOW, 100):
        del known[Role.MIN_FLOW], known[Role.MAX_FLOW]

    def line(key: str, role: Role, example: str) -> Iterator[str]:
        point = box.points[role].point if role in box.points else None
        if point and point.unit and role in known:
            yield entry(key, quoted(f"{point.value:.5g} {point.unit.symbol}"))
        elif point is None or role is Role.MAX_FLOW:  # the others are read live
            shown = f"; the box shows {point.value:g}" if point and point.value is not None else ""
            yield undecided(key, f'like "{example}"{shown}')

    yield from line("setpoint", Role.COOLING_SETPOINT, "74 °F" if customary else "23 °C")
    yield entry("comfort_band", quoted("2 °F" if customary else "1 K"))
    yield from line("min_flow", Role.MIN_FLOW, "150 cfm" if customary else "70 L/s")
    yield from line("max_flow", Role.MAX_FLOW, "800 cfm" if customary else "380 L/s")


def _lacks_unit(role: Role, point: ListedPoint) -> bool:
    """A list that omits units says nothing of the device, which is asked for them later."""
    was_asked = point.origin.batch is not None
    return was_asked and point.unit is None and role.kind in _NEEDS_UNIT


def _is_multi_state(point: ListedPoint) -> bool:
    return point.object is not None and point.object.type_name.startswith("multi")
