"""Reads the points that the user named, each as FILE or FILE:COLUMN, into trends."""

import os.path
import re
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from supervisor.arrays import Floats
from supervisor.commissioning.identification import clocks
from supervisor.commissioning.identification.layouts import Log, Point, cell, read_log
from supervisor.commissioning.identification.series import HOUR, Series, Trends
from supervisor.commissioning.identification.values import (
    KINDS,
    decimal_mark,
    is_untrusted,
    read_values,
    unit_in_heading,
    unit_named,
)
from supervisor.commissioning.tables import read_tables
from supervisor.errors import InputError
from supervisor.units import AIR_DENSITY, Kind, Unit, split_quantity

QUANTITIES = {
    "temperature": Kind.TEMPERATURE,
    "flow": Kind.FLOW,
    "supply": Kind.TEMPERATURE,
    "outdoor": Kind.TEMPERATURE,
    "reheat": Kind.SHARE,
    "fan": Kind.SWITCH,
}
MOST_LISTED = 12


@dataclass(frozen=True)
class Hints:
    """What the user says where a file does not."""

    units: dict[str, Unit] = field(default_factory=dict)  # by quantity
    date_order: str | None = None
    time_zone: ZoneInfo | None = None
    decimal: str | None = None
    density: float = AIR_DENSITY


@dataclass(frozen=True)
class Source:
    """What was read for one quantity, so that the user can see that it is what they meant."""

    quantity: str
    name: str
    unit: Unit | None
    series: Series


@dataclass(frozen=True)
class Reading:
    trends: Trends
    sources: list[Source]
    notes: list[str]


def split_source(text: str) -> tuple[Path, str]:
    """Paths and columns may both hold colons, so the longest path that exists wins."""
    for end in (len(text), *(mark.start() for mark in reversed(list(re.finditer(":", text))))):
        if os.path.exists(path := os.path.expanduser(text[:end])):  # noqa: PTH110, PTH111
            return Path(path), text[end + 1 :].strip()  # Path.exists raises for a long name
    named = re.fullmatch(r"(.*?\.(?:csv|tsv|txt|xlsx?)):(.*)", text, re.IGNORECASE)
    return (Path(named[1]), named[2]) if named else (Path(text), "")


def read_trends(named: dict[str, str], hints: Hints) -> Reading:
    """`named` holds what the user typed for each of QUANTITIES. Raises InputError."""
    notes: list[str] = []
    files: dict[Path, list[Log]] = {}
    chosen: dict[str, tuple[Log, Point]] = {}
    sources: dict[str, Source] = {}
    for quantity, text in named.items():
        path, column = split_source(text)
        if quantity in ("supply", "outdoor") and _is_constant(text):
            sources[quantity] = _constant(quantity, text)
            continue
        if path not in files:
            files[path] = [log for log in map(read_log, read_tables(path)) if log]
        found = _choose(files[path], column, f"--{quantity}: {path}")
        for other, (_, point) in chosen.items():
            if point is found[1]:
                raise InputError(
                    f"--{other} and --{quantity} are both {point.names[0]!r} of {path}"
                )
        chosen[quantity] = found
    logs = {log.table.source: log for log, _ in chosen.values()}
    stated = {name: _clock(log, hints, notes) for name, log in logs.items()}
    times = dict(zip(logs, clocks.on_one_clock(stated, hints.time_zone, notes), strict=True))
    for quantity, (log, point) in chosen.items():
        sources[quantity] = _source(quantity, log, point, times[log.table.source], hints, notes)
    series = {quantity: source.series for quantity, source in sources.items()}
    dated = all(clock.dated for clock in stated.values())
    return Reading(Trends(**series, dated=dated), [sources[name] for name in named], notes)


def _is_constant(text: str) -> bool:
    shaped = re.fullmatch(r"\s*[-+]?\d+(?:[.,]\d+)?[\s°ºA-Za-z]{0,20}", text)
    return bool(shaped) and not Path(text).exists()


def _constant(quantity: str, text: str) -> Source:
    try:
        number, unit = split_quantity(text, Kind.TEMPERATURE)
    except ValueError as error:
        raise InputError(f"--{quantity}: {error}") from None
    return Source(quantity, text, unit, Series.constant(unit.to_si(number)))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def _choose(logs: list[Log], column: str, place: str) -> tuple[Log, Point]:
    """The point with that name, or with that name before its unit, or with those words in it."""
    points = [(log, point) for log in logs for point in log.points]
    if not points:
        lacks = "values beside its times" if logs else 'dates and times, nor one like "time (h)"'
        raise InputError(f"{place} has no column of {lacks}")
    words = _words(column)
    matches = points
    for fits in (
        lambda name: name.casefold() == column.casefold(),
        lambda name: words in (_words(name), _words(re.sub(r"[(\[].*", "", name))),
        lambda name: f" {' '.join(words)} " in f" {' '.join(_words(name))} ",
        lambda name: set(words) <= set(_words(name)),
    ):
        if column and (matches := [one for one in points if any(map(fits, one[1].names))]):
            break
    if len(matches) == 1:
        return matches[0]
    listed = [repr(point.names[0]) for _, point in matches or points]
    more = f" and {len(listed) - MOST_LISTED} more" * (len(listed) > MOST_LISTED)
    problem = f"has {len(matches) or 'no'} points" + f" named like {column!r}" * bool(column)
    raise InputError(
        f"{place} {problem}; name one as FILE:COLUMN, from {', '.join(listed[:MOST_LISTED])}{more}"
    )


def _clock(log: Log, hints: Hints, notes: list[str]) -> clocks.Clock:
    source = log.table.source
    if log.counted:
        numbers = read_values(log.stamps, Kind.FLOW, _mark(log, hints), ".")[0]
        return clocks.counted_clock(numbers, log.counted, source)
    lines = [row.line for row in log.rows]
    return clocks.stamped_clock(log.stamps, lines, source, hints.date_order, notes)


def _mark(log: Log, hints: Hints) -> str | None:
    return "." if log.table.separator is None else hints.decimal


def _source(
    quantity: str, log: Log, point: Point, times: Floats, hints: Hints, notes: list[str]
) -> Source:
    kind, name = QUANTITIES[quantity], f"{log.table.source}:{point.names[0]}"
    # A blank is no entry, as where logs of changes share a table. A word is a bad entry.
    indices = [index for index in point.rows if cell(log.rows[index], point.column)]
    rows = [log.rows[index] for index in indices]
    usual = decimal_mark(text for row in log.rows[:200] for text in row.cells[:50])
    try:
        values, written = read_values(
            [cell(row, point.column) for row in rows],
            kind,
            _mark(log, hints),
            usual or ("." if log.table.separator == "," else None),
        )
        for column in log.status_columns:
            values[[is_untrusted(cell(row, column)) for row in rows]] = np.nan
        if log.unit_column is not None:
            written = [a or cell(b, log.unit_column) for a, b in zip(written, rows, strict=True)]
        unit = _convert(values, written, point.heading, quantity, hints, notes)
        series = _in_order(times[indices], values)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if lost := np.count_nonzero(np.isnan(values)):
        notes.append(f"{lost:,} of {len(values):,} entries for the {quantity} hold no good value.")
    return Source(quantity, name, unit, series)


def _convert(
    values: Floats, written: list[str], heading: str, quantity: str, hints: Hints, notes: list[str]
) -> Unit | None:
    """To SI, in place. A cell's own unit comes first, then the heading's, then the user's."""
    kind, hint = QUANTITIES[quantity], hints.units.get(quantity)
    if np.isnan(values).all():
        return None
    spellings = np.array(written)
    units = {text: unit_named(text, kind, *KINDS) for text in dict.fromkeys(written)}
    stated = unit_in_heading(heading, kind) or next(filter(None, units.values()), None)
    if stated and hint and stated is not hint:
        notes.append(f"The {quantity} is read in {stated.symbol}, as its file says.")
    for text, own in units.items():
        unit, cells = own or stated or hint, spellings == text
        if kind in (Kind.SHARE, Kind.SWITCH):  # all that counts is whether it is on
            values[cells] *= 0.01 if unit and unit.kind is Kind.SHARE and values.max() > 1 else 1
        elif unit is None or (text and not own and not hint and cells.mean() > 0.5):
            what = f"{text!r} is not a unit that is known" if text else "it states no unit"
            example = "cfm" if kind is Kind.FLOW else "degF"
            raise ValueError(f"{what}; give one like --{quantity}-unit {example}")
        elif unit.kind is not kind:
            raise ValueError(f"it is in {unit.symbol}, but --{quantity} needs {kind.noun}")
        elif text and not own and cells.mean() <= 0.5:
            values[cells] = np.nan
        else:
            values[cells] = values[cells] * unit.factor(hints.density) + unit.offset
    return stated or hint


def _in_order(times: Floats, values: Floats) -> Series:
    """Oldest first, and one entry for each time."""
    if np.sum(np.sign(np.diff(times))) < 0:
        times, values = times[::-1], values[::-1]
    values, steps = values.copy(), np.diff(times)
    # When daylight saving ends, an hour comes twice. Neither pass can be matched with other logs.
    back = np.flatnonzero(steps < 0)
    for index in back if len(back) <= 2 else ():
        if steps[index] >= -HOUR:
            values[(times >= times[index + 1]) & (times < times[index])] = np.nan
    order = np.argsort(times, kind="stable")
    times, values = times[order], values[order]
    last = np.diff(times, append=np.inf) > 0
    if np.count_nonzero(~last[:-1] & (np.abs(np.diff(values)) > 0)) > max(2, len(times) / 5):
        raise ValueError(
            "it has several values for each time; export one point, with hours, minutes and AM or PM"
        )
    return Series(times[last], values[last])
