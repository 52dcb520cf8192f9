"""Sorts points into boxes and air handlers, and gives each role to one point of each."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from supervisor.commissioning.points.labels import Cut, Label, cut_names
from supervisor.commissioning.points.matcher import Match, match
from supervisor.commissioning.points.model import ListedPoint, Origin
from supervisor.commissioning.points.vocabulary import AIR_HANDLER_RULES, BOX_RULES, Rule
from supervisor.commissioning.points.words import meanings_of, mentions
from supervisor.site.fields import MAX_NAME_LENGTH, fold
from supervisor.site.roles import Role

# A wrong one of these would steer or stop boxes, so a tie is not broken.
_NEVER_GUESSED = (Role.FLOW_SETPOINT, Role.TOTAL_FLOW, Role.FAN_STATUS)
_BOX_FLOWS = {Role.FLOW_SETPOINT, Role.MIN_FLOW, Role.MAX_FLOW}
_CAUTIOUS_RULES = tuple(rule for rule in BOX_RULES if not rule.with_flow)


class Sort(StrEnum):
    BOX = "box"
    BOXES = "boxes that the names do not tell apart"
    AIR_HANDLER = "air handler"
    EXHAUST = "named like an exhaust or return box"
    OTHER = "not a supply box or an air handler"


@dataclass
class Member:
    position: int  # among all points
    point: ListedPoint
    cut: Cut
    match: Match = Match(None, "")

    @property
    def wording(self) -> tuple[str, ...]:
        return tuple(word.text for word in self.cut.own)


@dataclass
class Equipment:
    name: str
    label: str  # all that the source calls it, such as a whole path
    origin: Origin
    members: list[Member]
    sort: Sort = Sort.OTHER
    candidates: dict[Role, list[Member]] = field(default_factory=dict)  # best first


def one_line(text: str) -> str:
    """Nothing in a device's text may break a line or steer a terminal."""
    return " ".join("".join(" " if unicodedata.category(c)[0] == "C" else c for c in text).split())


def find_equipment(points: Sequence[ListedPoint]) -> list[Equipment]:
    """In order of first mention, with names that differ. Every point is a member of one."""
    origins: dict[Origin, list[int]] = defaultdict(list)
    for position, point in enumerate(points):
        origins[point.origin].append(position)
    found = [item for pair in origins.items() for item in _split(*pair, points)]
    taken: set[str] = set()
    counts: Counter[str] = Counter()
    for item in sorted(found, key=lambda item: not item.candidates):
        name = stem = one_line(item.name)[: MAX_NAME_LENGTH - 10].strip() or "Box"
        while fold(name) in taken:
            counts[stem] += 1
            name = f"{stem} ({counts[stem] + 1})"
        taken.add(fold(name))
        item.name = name
    return sorted(found, key=lambda item: item.members[0].position)


def _split(origin: Origin, positions: list[int], points: Sequence[ListedPoint]) -> list[Equipment]:
    groups: dict[Label, list[Member]] = defaultdict(list)
    for position, cut in zip(positions, cut_names([points[n] for n in positions]), strict=True):
        groups[cut.label].append(Member(position, points[position], cut))
    unnamed = origin.source if origin.device is None else f"Device {origin.device}"
    found = []
    for members in groups.values():
        label = members[0].cut.label_text
        if len(groups) == 1 and origin.name:  # the device is the box
            name, label = origin.name, f"{origin.name} {label}"
        else:
            name = re.split(r"[/\\]", label)[-1] or origin.name or unnamed
        found.append(_judged(Equipment(name, label or name, origin, members)))
    return found


def _judged(item: Equipment) -> Equipment:
    item.sort = _sort_of(item)
    if item.sort in (Sort.OTHER, Sort.EXHAUST):
        for member in item.members:
            member.match = Match(None, f"its equipment is {Sort.OTHER}")
        return item
    if item.sort is Sort.AIR_HANDLER:
        item.candidates = _candidates(item, AIR_HANDLER_RULES)
    elif (found := _candidates(item, _CAUTIOUS_RULES)) and _repeats(found):
        item.sort, item.candidates = Sort.BOXES, found
        return item
    else:
        has_flow = found.keys() & {Role.FLOW, *_BOX_FLOWS}
        known = has_flow or mentions(item.label) & {"box", "zone"}
        item.candidates = _candidates(item, BOX_RULES) if known else found
    item.candidates = dict(_settled(item.candidates))
    return item


def _sort_of(item: Equipment) -> Sort:
    called, roles = mentions(item.label), _candidates(item, BOX_RULES).keys()
    has_box_points = bool(roles & _BOX_FLOWS) or roles >= {Role.TEMPERATURE, Role.FLOW}
    called_box = bool(called & {"box", "zone"})
    if "exhaust" in called:
        return Sort.EXHAUST if roles & _BOX_FLOWS else Sort.OTHER
    if called & {"plant", "fan"} and not (called_box or roles & _BOX_FLOWS):
        return Sort.OTHER
    if "air_handler" in called:  # a box may be named after the air handler that feeds it
        is_box = has_box_points if called_box else roles >= {Role.TEMPERATURE, Role.FLOW_SETPOINT}
        return Sort.BOX if is_box else Sort.AIR_HANDLER
    mixes = any("mixed" in meanings_of(member.cut.own) for member in item.members)
    if called_box or roles & _BOX_FLOWS or (Role.TEMPERATURE in roles and not mixes):
        return Sort.BOX
    own = _candidates(item, AIR_HANDLER_RULES).keys() - {Role.OUTDOOR_TEMPERATURE}
    only_flow = own == {Role.TOTAL_FLOW} and Role.FLOW in roles
    return Sort.AIR_HANDLER if own and not only_flow else Sort.BOX


def _candidates(item: Equipment, rules: tuple[Rule, ...]) -> dict[Role, list[Member]]:
    found = defaultdict(list)
    for member in item.members:
        member.match = match(member.point, member.cut.own, rules, member.cut.others)
        if member.match.role:
            found[member.match.role].append(member)
    return found


def _repeats(candidates: dict[Role, list[Member]]) -> bool:
    """Whether different points have the very same name, for a role that a box has once."""
    for role in (Role.TEMPERATURE, Role.FLOW, Role.FLOW_SETPOINT):
        members = candidates.get(role, [])
        distinct = {(member.wording, member.point.object or member.position) for member in members}
        if len(distinct) > len({member.wording for member in members}):
            return True
    return False


def _settled(candidates: dict[Role, list[Member]]) -> Iterator[tuple[Role, list[Member]]]:
    """Ranks the points of each role, and takes the role from all but the best."""
    for role, members in candidates.items():
        members.sort(key=lambda member: (member.match.rank, member.match.detail))
        best, *others = members
        others = [other for other in others if not _is_same_object(other.point, best.point)]
        tied = [other for other in others if other.match.rank == best.match.rank]
        if tied and role in _NEVER_GUESSED:
            why = f"{best.point.name!r} and {tied[0].point.name!r} both look like {role.words}"
            for member in members:
                member.match = Match(None, why)
            continue
        for other in others:
            why = f"{best.point.name!r} is the better {role.words}"
            other.match = replace(other.match, role=None, why=why)
        yield role, [best, *others]


def _is_same_object(one: ListedPoint, other: ListedPoint) -> bool:
    return one.object is not None and one.object == other.object
