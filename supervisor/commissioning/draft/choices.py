"""Which points of a box go into the site file, and how the box can be steered."""

from dataclasses import dataclass

from supervisor.commissioning.points.equipment import Equipment, Member, Sort
from supervisor.commissioning.points.vocabulary import ON_STATES
from supervisor.commissioning.points.words import plain, split_words
from supervisor.site.roles import AIR_HANDLER_ROLES, ZONE_ROLES, Role

NO_FLOW_SETPOINT = "no commandable flow set point"


@dataclass(frozen=True)
class Choice:
    equipment: Equipment
    points: dict[Role, Member]
    actuate: str | None = None  # None where it is no box that we can steer
    remark: str = ""

    def reading(self, role: Role) -> float | None:
        """In SI, where the source gave both a value and its unit."""
        point = self.points[role].point if role in self.points else None
        if point is None or point.value is None or not point.unit:
            return None
        return point.unit.to_si(point.value) if point.unit.kind is role.kind else None


def choose(item: Equipment) -> Choice:
    roles = AIR_HANDLER_ROLES if item.sort is Sort.AIR_HANDLER else ZONE_ROLES
    points = {role: item.candidates[role][0] for role in roles if role in item.candidates}
    if item.sort is Sort.AIR_HANDLER:
        return Choice(item, points)
    if item.sort is not Sort.BOX:
        return Choice(item, {}, None, item.sort)
    if not points:
        return Choice(item, {}, None, "none of its points has a name that we understand")
    if lever := _commandable(item, Role.FLOW_SETPOINT):
        return Choice(item, points | {Role.FLOW_SETPOINT: lever}, "flow")
    if not (lever := _commandable(item, Role.COOLING_SETPOINT)):
        return Choice(item, points, None, f"{NO_FLOW_SETPOINT} or cooling set point")
    if missing := [role.words for role in (Role.TEMPERATURE, Role.FLOW) if role not in points]:
        return Choice(item, points, None, f"{NO_FLOW_SETPOINT}, and no {' or '.join(missing)}")
    points[Role.COOLING_SETPOINT] = lever
    # Every set point that such a box lists is written, so one that cannot be has to go.
    points.pop(Role.HEATING_SETPOINT, None)
    if heating := _commandable(item, Role.HEATING_SETPOINT):
        points[Role.HEATING_SETPOINT] = heating
    return Choice(item, points, "setpoint", f"{NO_FLOW_SETPOINT}; steered by its cooling set point")


def _commandable(item: Equipment, role: Role) -> Member | None:
    """The best that is commandable, or else the best that may be."""
    members = [m for m in item.candidates.get(role, []) if m.point.commandable is not False]
    if role is Role.FLOW_SETPOINT:  # a lesser one is never taken on trust
        members = [m for m in members if m.match.role or m.point.has_priority_array]
    return min(members, key=lambda member: not member.point.commandable, default=None)


def feeder(box: Equipment, handlers: list[Equipment]) -> str | None:
    """The only air handler, or the one that the list or the box's own name gives."""
    if len(handlers) == 1:
        return handlers[0].name
    said = _spelled(box.origin.fed_by or box.label)
    named = [handler.name for handler in handlers if _spelled(handler.name) in said]
    return named[0] if len(named) == 1 else None


def on_states(states: tuple[str, ...]) -> list[int]:
    """The numbers of the states that mean occupied or running."""
    return [number for number, state in enumerate(states, 1) if plain(state) in ON_STATES]


def _spelled(text: str) -> str:
    return f" {' '.join(word.text for word in split_words(text))} "
