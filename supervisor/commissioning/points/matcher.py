"""The role that one point's words, unit and object type point to, and why; or why none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from supervisor.commissioning.points.model import LAST_ANALOG_TYPE, ListedPoint
from supervisor.commissioning.points.vocabulary import (
    AIR_HANDLER_RULES,
    BOX_RULES,
    Meanings,
    Rule,
)
from supervisor.commissioning.points.words import Word, meanings_of, split_words
from supervisor.site.addresses import OBJECT_TYPES, ObjectId
from supervisor.site.roles import Role
from supervisor.units import Kind

POINT_TYPES = frozenset(OBJECT_TYPES.values()) - {OBJECT_TYPES["device"]}
_EVERY_RULE = BOX_RULES + AIR_HANDLER_RULES
_QUANTITIES = {Kind.TEMPERATURE: "temperature", Kind.FLOW: "flow", Kind.PRESSURE: "pressure"}
_MAY_BE_PERCENT = (Role.FLOW, Role.FLOW_SETPOINT)
# Any of these in a description overrules a name that lacks it.
_TELLING = frozenset({"twin", "exhaust", "plant", "outdoor", "minimum", "maximum"})
_REMARK = re.compile(r"[/\\;(]|\s-\s")  # as in "Zone Temperature / Kitchen"


@dataclass(frozen=True)
class Match:
    role: Role | None
    why: str
    rank: tuple[int, ...] = ()  # lower is better, among a box's points of one role
    detail: tuple[int, ...] = ()  # parts equal ranks, where a wrong choice does little harm


def match(
    point: ListedPoint, words: Sequence[Word], rules: tuple[Rule, ...], label: Sequence[Word] = ()
) -> Match:
    """`words` are those of the point's name that are not the `label` of its box."""
    if point.type is not None and point.type not in POINT_TYPES:
        return Match(None, "not an analog, binary or multi-state object")
    if point.other_unit:
        return Match(None, f"no role is measured in {point.other_unit}")
    kind = point.unit.kind if point.unit else None
    described = _description(point, label)
    named, said = meanings_of(words), meanings_of(described)
    by_name = _rule_for(named, kind, rules) if _understood(words) else None
    by_description = _rule_for(said, kind, rules) if _understood(described) else None
    rule, together = by_name or by_description, _rule_for(named | said, kind, rules)
    if rule is None:
        return Match(None, _why_none(words, kind, rules))
    agree = together is not None and together.role is rule.role
    if not agree and (by_description or (said - named) & _TELLING):
        return Match(None, f"its name and its description do not agree on {rule.role.words}")
    if misfit := _misfit(point, rule.role):
        return Match(None, f"named like {rule.role.words}, but {misfit}")

    meanings = named if by_name else said
    evidence = [f"its {'name' if by_name else 'description'} says {_listed(meanings)}"]
    evidence += ["its description agrees"] * bool(by_name and by_description)
    evidence += [f"its unit is {point.unit.symbol}"] if point.unit else []
    in_percent = rule.role.kind is Kind.FLOW and (kind is Kind.SHARE or "percent" in meanings)
    rank = (in_percent, rule.order, -len(meanings & rule.prefers))
    extras = meanings - rule.prefers.union(*rule.needs) - {"temperature", "zone", "box"}
    return Match(rule.role, "; ".join(evidence), rank, (not by_name, len(extras)))


def likely_role(words: Sequence[Word], kind: Kind | None = None) -> Role | None:
    """What the words would be on a box, or else on an air handler."""
    rule = _rule_for(meanings_of(words), kind, _EVERY_RULE) if _understood(words) else None
    return rule.role if rule else None


def described_role(point: ListedPoint) -> Role | None:
    return likely_role(_description(point, ()), point.unit.kind if point.unit else None)


def _description(point: ListedPoint, label: Sequence[Word]) -> list[Word]:
    """Without the box's name, and without a closing remark unless that changes the meaning."""
    first, remark, *_ = map(split_words, [*_REMARK.split(point.description, maxsplit=1), ""])
    telling = [w for w in remark if _understood(remark) or _TELLING & (w.meanings or set())]
    own = {word.text for word in label}
    return [word for word in (*first, *telling) if word.meanings or word.text not in own]


def _understood(words: Sequence[Word]) -> bool:
    return all(word.meanings is not None for word in words)


@lru_cache(maxsize=16384)
def _rule_for(meanings: Meanings, kind: Kind | None, rules: tuple[Rule, ...]) -> Rule | None:
    implied = meanings | {_QUANTITIES[kind]} if meanings and kind in _QUANTITIES else meanings
    fitting = (rule for rule in rules if rule.fits(meanings if rule.spelled_out else implied))
    return next(fitting, None)


def _misfit(point: ListedPoint, role: Role) -> str:
    unit = point.unit
    in_percent = unit and unit.kind is Kind.SHARE and role in _MAY_BE_PERCENT
    if unit and unit.kind is not role.kind and not in_percent:
        return f"{unit.symbol} measures {unit.kind.noun}"
    if point.type is not None and (point.type > LAST_ANALOG_TYPE) != (role.kind is Kind.SWITCH):
        return f"its type is {ObjectId(point.type, 0).type_name}"
    return ""


def _why_none(words: Sequence[Word], kind: Kind | None, rules: tuple[Rule, ...]) -> str:
    meanings = meanings_of(words)
    for word in words:
        if word.meanings and word.meanings & {"twin", "exhaust", "plant"}:
            return f"{word.text!r} makes it another point than any that we use"
    if unknown := [word.text for word in words if word.meanings is None]:
        return f"{unknown[0][:40]!r} is not in the vocabulary"
    if kind and (rule := _rule_for(meanings, None, rules)):
        return f"named like {rule.role.words}, but its unit measures {kind.noun}"
    return f"no role is {_listed(meanings)}" if meanings else "its name says nothing"


def _listed(meanings: Meanings) -> str:
    return " + ".join(sorted(meanings)).replace("_", " ")
