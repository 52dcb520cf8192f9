"""Finds the times and the points in a table: one point, a column each, a row each, or a key."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from supervisor.commissioning.identification.clocks import counts_time, is_number
from supervisor.commissioning.identification.stamps import is_time_of_day, parse_stamp
from supervisor.commissioning.identification.values import KINDS, is_missing, is_reading, unit_named
from supervisor.commissioning.tables import Row, Table
from supervisor.errors import InputError

MOST_COLUMNS, MOST_POINTS = 5000, 50_000
_SAMPLE = 200  # rows
_UNIT = re.compile(r"(?:eng(?:ineering)?[\s._]*)?units?:?|uom|einheit|unité", re.I)
_STATUS = re.compile(r"(?:trend[\s_]*|status[\s_]*)?(?:status|flags?|quality|reliability)", re.I)
_NAME = re.compile(r"(?:name|point|path|reference|object|tag|sensor|zone|box|\bid|_id)$", re.I)
_COUNTER = re.compile(r"#|index|row|record|seq(?:uence)?(?: number)?|no\.?|id|unnamed.*", re.I)


@dataclass(frozen=True)
class Point:
    names: tuple[str, ...]  # each of the names that it answers to; the first is shown
    heading: str  # where its unit may be
    column: int
    rows: list[int]  # of the log


@dataclass(frozen=True)
class Log:
    table: Table
    rows: list[Row]  # those with a time
    stamps: list[str]
    counted: str | None  # the heading of the times, if they are plain numbers
    points: list[Point]
    unit_column: int | None
    status_columns: list[int]


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def read_log(table: Table) -> Log | None:
    """None if the table has no column of times."""
    if max((len(row.cells) for row in table.rows[:_SAMPLE]), default=0) > MOST_COLUMNS:
        raise InputError(f"{table.source}: more than the limit of {MOST_COLUMNS:,} columns")
    if not (found := _dates(table.rows[:_SAMPLE]) or _counts(table.rows[:_SAMPLE])):
        return None
    start, timed, counted = found
    # Footers and repeated headings have no number where the time goes.
    rows = [row for row in table.rows[start:] if _is_entry(cell(row, timed[0]), counted)]
    stamps = [" ".join(cell(row, column) for column in timed) for row in rows]
    headings = _headings(table, start, timed, rows)
    others = [column for column in range(len(headings)) if column not in timed]
    unit = next((column for column in others if _UNIT.fullmatch(headings[column])), None)
    sample = rows[:: 1 + len(rows) // _SAMPLE]
    repeats = len(set(stamps)) < 0.75 * len(stamps)
    values, names, statuses = [], [], []
    for column in others:
        heading = headings[column]
        filled = [text for row in sample if not is_missing(text := cell(row, column))]
        readings = 2 * sum(map(is_reading, filled)) >= len(filled)
        if _STATUS.fullmatch(heading) and len(others) > 1:
            statuses.append(column)
        elif column == unit or (filled and readings and counts_time(heading)):
            continue
        elif _is_name(heading, filled, readings, repeats):
            names.append(column)
        elif (heading or filled) and readings and not _COUNTER.fullmatch(heading):
            values += [column] * bool(heading or column > timed[0] or not any(headings))
    points = list(_points(rows, headings, names, values, table.source))
    return Log(table, rows, stamps, counted, points, unit, statuses)


def _is_entry(text: str, counted: str | None) -> bool:
    if counted:
        return is_number(text)
    return bool(re.match(r"'?\d+[-/.]", text) or (re.search(r"\d", text) and parse_stamp(text)))


def _is_name(heading: str, filled: list[str], readings: bool, repeats: bool) -> bool:
    if readings:  # numbers name points only as a few identifiers, each at every time
        few = 0 < 2 * len(set(filled)) <= len(filled)
        return repeats and few and bool(re.search(r"(?:\b|_|point)id$", heading, re.I))
    return (repeats or bool(_NAME.search(heading))) and not parse_stamp(filled[0])


def _dates(rows: list[Row]) -> tuple[int, list[int], None] | None:
    """The first row of entries, and the columns of its date and time."""
    places = [
        (index, column)
        for index, row in enumerate(rows)
        for column, text in enumerate(row.cells[:20])
        if len(row.cells) > 1 and parse_stamp(text)
    ]
    if not places:
        return None
    column = Counter(column for _, column in places).most_common(1)[0][0]
    dated = [index for index, other in places if other == column]
    # A date in the title has headings between it and the entries.
    start = next((one for one in dated if one + 1 in dated), dated[-1])
    for beside in (column + 1, column - 1):
        if beside >= 0 and is_time_of_day(cell(rows[start], beside)):
            return start, [column, beside], None
    return (start, [column], None) if len(dated) > 1 or not _counts(rows) else None


def _counts(rows: list[Row]) -> tuple[int, list[int], str] | None:
    for index, row in enumerate(rows):
        for column, heading in enumerate(row.cells[:20]):
            for start in (
                range(index + 1, min(index + 3, len(rows))) if counts_time(heading) else ()
            ):
                if is_number(cell(rows[start], column)):
                    unit = cell(rows[index + 1], column) * (start > index + 1)
                    return start, [column], f"{heading} {unit}".strip()
    return None


def _headings(table: Table, start: int, timed: list[int], entries: list[Row]) -> list[str]:
    """Each column's heading, with its name from a key and its unit from a row of units."""
    above = table.rows[:start]

    def beside(row: Row) -> list[str]:
        return [text for column, text in enumerate(row.cells) if text and column not in timed]

    units = Row(0, [])
    if len(above) > 1 and beside(above[-1]):
        stated = [bool(unit_named(text, *KINDS)) for text in beside(above[-1])]
        if 2 * sum(stated) >= len(stated) and len(beside(above[-2])) >= len(stated):
            units = above.pop()
    heading = next((row for row in reversed(above) if beside(row)), None)
    widest = max(entries, key=_width)
    if heading and table.separator == "," and _width(widest) > len(heading.cells):
        raise InputError(
            f"{table.source}:{widest.line}: more cells than headings; "
            "if its numbers have commas, export it with semicolons or quotes"
        )
    key = {row.cells[0].rstrip(":").lower(): row for row in above if row is not heading}
    shared = next((cell(row, 1) for name, row in key.items() if _UNIT.fullmatch(name)), "")
    headings = []
    for column in range(max(_width(widest), _width(heading) if heading else 0)):
        text = " ".join(cell(heading, column).split()) if heading else ""
        unit = cell(units, column) or shared
        if text and (entry := key.get(text.lower())) and cell(entry, 1):
            unit = next((one for one in entry.cells[2:] if unit_named(one, *KINDS)), unit)
            text = f"{entry.cells[1]} ({text})"
        labelled = _STATUS.fullmatch(text) or not unit
        headings.append(text if labelled else f"{text} [{unit.strip('[]()')}]".strip())
    return headings


def _width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width


def _points(
    rows: list[Row], headings: list[str], names: list[int], values: list[int], source: str
) -> Iterator[Point]:
    groups: dict[tuple[str, ...], list[int]] = defaultdict(list)
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for index, row in enumerate(rows):
        own = tuple(cell(row, column) for column in names)
        groups[spellings.setdefault(tuple(map(str.casefold, own)), own)].append(index)
    if len(groups) * len(values) > MOST_POINTS:
        raise InputError(f"{source}: more than the limit of {MOST_POINTS:,} points")
    for own, indices in groups.items():
        for column in values:
            heading = headings[column] or f"column {column + 1}"
            whole = " ".join((*own, *[heading] * (len(values) > 1 or not own)))
            yield Point((whole, *own, heading), ":".join((heading, *own)), column, indices)
