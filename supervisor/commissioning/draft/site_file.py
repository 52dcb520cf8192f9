"""Puts the draft together: the network, the box types, the air handlers and the zones."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from supervisor.commissioning.draft.choices import Choice, choose, feeder
from supervisor.commissioning.draft.entries import (
    device_lines,
    point_line,
    point_value,
    range_lines,
)
from supervisor.commissioning.draft.lines import MARK, comment, entry, quoted, undecided
from supervisor.commissioning.points.equipment import Equipment, Sort, one_line
from supervisor.commissioning.points.words import mentions
from supervisor.site.addresses import Station
from supervisor.site.roles import Role
from supervisor.site.schema import FORMAT, Bacnet

USUAL_HANDLER = "AHU-1"
# A poll of one box on a 38,400 baud trunk: its properties, each request, and all their bytes.
POLLED_PROPERTIES, REQUEST_TIME, WIRE_TIME = 30, 0.04, 0.15
PERIODS = (10, 300)  # s


@dataclass(frozen=True)
class Draft:
    text: str
    boxes: list[Choice]  # also those that are left out
    air_handlers: list[str]
    notes: list[str]
    decisions: int  # lines that the user has to fill in


def draft_site(
    equipment: Sequence[Equipment], bacnet: Bacnet | None, notes: Sequence[str] = ()
) -> Draft:
    """Without `bacnet`, our own address is left for the user to decide."""
    choices = [choose(item) for item in equipment]
    handlers = [c for c in choices if c.equipment.sort is Sort.AIR_HANDLER and c.points]
    boxes = [choice for choice in choices if _looks_like_a_box(choice.equipment)]
    zones = [box for box in boxes if box.actuate]
    notes = [one_line(note) for note in (*notes, *_notes(boxes))]
    can_search = bacnet is None or bacnet.can_broadcast or bool(bacnet.routers)
    types = _box_types(zones)
    body = [
        entry("format", FORMAT),
        entry("mode", quoted("shadow"), 'computes and logs, never writes; "active" once trusted'),
        entry("period", quoted(f"{_period(zones)} s"), "`check` says if a trunk needs longer"),
        *_bacnet_lines(bacnet, equipment),
        *(line for name, alike in types.items() for line in _type_lines(name, alike)),
        *_handler_lines(handlers, can_search),
        *_zone_lines(zones, types, [handler.equipment for handler in handlers], can_search),
    ]
    decisions = sum(f'= "{MARK}"' in line for line in body)
    head = ["A draft. Compare each role with the point named beside it, then run `check`."]
    head += [f"Values marked {MARK} are yours to fill in ({decisions})."] * bool(decisions)
    head += [""] * bool(notes) + notes
    text = "\n".join([*map(comment, head), "", *body, ""])
    return Draft(text, boxes, [handler.equipment.name for handler in handlers], notes, decisions)


def _looks_like_a_box(item: Equipment) -> bool:
    roles = item.candidates.keys() & {Role.TEMPERATURE, Role.FLOW, Role.FLOW_SETPOINT}
    if item.sort in (Sort.AIR_HANDLER, Sort.OTHER):
        return False
    return bool(roles) or item.sort is Sort.EXHAUST or "box" in mentions(item.label)


def _notes(boxes: list[Choice]) -> Iterator[str]:
    if not any(box.actuate for box in boxes):
        yield "No box that we can steer was found, so this file needs [[zones]] before it loads."
    for box in boxes:
        if box.remark:
            yield f"{box.equipment.name}{'' if box.actuate else ' is left out'}: {box.remark}"


def _period(zones: list[Choice]) -> int:
    """Twice what one poll of the fullest trunk would take if it were MS/TP."""
    trunks: dict[int, float] = defaultdict(float)
    for origin in (zone.equipment.origin for zone in zones):
        if isinstance(origin.address, Station):
            requests = math.ceil(POLLED_PROPERTIES / (origin.batch or POLLED_PROPERTIES))
            trunks[origin.address.network] += requests * REQUEST_TIME + WIRE_TIME
    return min(max(5 * math.ceil(2 * max(trunks.values(), default=0) / 5), PERIODS[0]), PERIODS[1])


def _bacnet_lines(bacnet: Bacnet | None, equipment: Sequence[Equipment]) -> Iterator[str]:
    yield "\n[bacnet]"
    if bacnet is None:
        yield undecided("address", 'this host, with its /prefix, like "192.0.2.50/24"')
    else:
        yield entry("address", quoted(bacnet.address), "this host")
    taken = {item.origin.device for item in equipment}
    free = next(number for number in itertools.count(Bacnet.device_id) if number not in taken)
    yield entry("device_id", free, "ours; no other device may have it")
    yield entry("priority", Bacnet.priority, "of our commands; nothing else may use it")
    if bacnet and bacnet.bbmd:
        yield entry("bbmd", quoted(bacnet.bbmd))
    if bacnet and bacnet.routers:
        routers = (f"{network} = {quoted(at)}" for network, at in sorted(bacnet.routers.items()))
        yield entry("routers", "{ " + ", ".join(routers) + " }")


def _box_types(zones: list[Choice]) -> dict[str, list[Choice]]:
    """Boxes with the same objects share a type. Where a list has no objects, names stand in."""
    alike = defaultdict(list)
    boxes_on = Counter(zone.equipment.origin.device for zone in zones)
    for zone in zones:
        device = zone.equipment.origin.device
        own = zone.equipment.name if device is not None and boxes_on[device] > 1 else ""
        places = tuple(
            (role, point_value(role, member.point), member.point.object or (own, member.wording))
            for role, member in zone.points.items()
        )
        alike[zone.actuate, places].append(zone)
    return {f"type_{number}": boxes for number, boxes in enumerate(alike.values(), 1)}


def _type_lines(name: str, boxes: list[Choice]) -> Iterator[str]:
    first, others = boxes[0], len(boxes) - 1
    yield "\n" + comment(first.equipment.name + f" and {others} more" * bool(others))
    yield f"[box_types.{name}]"
    if first.actuate != "flow":
        yield entry("actuate", quoted(first.actuate), first.remark)
    if Role.TEMPERATURE not in first.points:
        yield undecided(Role.TEMPERATURE, 'no point is surely the room\'s; its object, like "AI1"')
    yield from (point_line(role, member) for role, member in first.points.items())


def _handler_lines(handlers: list[Choice], can_search: bool) -> Iterator[str]:
    if not handlers:
        yield "\n[[air_handlers]]"
        yield entry("name", quoted(USUAL_HANDLER), "none was found, so one stands for all")
    for handler in handlers:
        yield "\n[[air_handlers]]"
        yield entry("name", quoted(handler.equipment.name))
        yield from device_lines(handler.equipment.origin, can_search)
        yield comment('flow_limit = "4000 cfm" would cap the sum of its boxes\' flows')
        yield "[air_handlers.points]"
        yield from (point_line(role, member) for role, member in handler.points.items())


def _zone_lines(
    zones: list[Choice], types: dict[str, list[Choice]], handlers: list[Equipment], can_search: bool
) -> Iterator[str]:
    type_of = {box.equipment.name: name for name, boxes in types.items() for box in boxes}
    units = (member.point.unit for zone in zones for member in zone.points.values())
    customary = any(unit and unit.customary for unit in units)
    names = ", ".join(handler.name for handler in handlers)
    for zone in zones:
        box = zone.equipment
        yield "\n[[zones]]"
        yield entry("name", quoted(box.name))
        if fed_by := feeder(box, handlers) if handlers else USUAL_HANDLER:
            yield entry("air_handler", quoted(fed_by))
        else:
            yield undecided("air_handler", f"which feeds it: {names}")
        yield from device_lines(box.origin, can_search)
        yield entry("type", quoted(type_of[box.name]))
        yield from range_lines(zone, customary)
