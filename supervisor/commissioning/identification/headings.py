"""What the rows above a log's entries say of each column."""

import re

from supervisor.commissioning.identification.clocks import counts_time
from supervisor.commissioning.identification.values import KINDS, is_missing, is_reading, unit_named
from supervisor.commissioning.tables import Row, Table
from supervisor.errors import InputError

UNIT_HEADING = re.compile(r"(?:eng(?:ineering)?[\s._]*)?units?:?|uom|einheit|unité", re.I)
STATUS_HEADING = re.compile(
    r"(?:trend[\s_]*|status[\s_]*)?(?:status|flags?|quality|reliability)", re.I
)


def cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def read_headings(table: Table, start: int, timed: list[int], entries: list[Row]) -> list[str]:
    """Each column's heading, with its name from a key and its unit from a row of units."""
    above = table.rows[:start]

    def beside(row: Row) -> list[str]:
        return [text for column, text in enumerate(row.cells) if text and column not in timed]

    # A first entry that has lost its time, or a rule of dashes, is not a heading.
    while above and beside(above[-1]) and not counts_time(cell(above[-1], timed[0])):
        if not all(is_reading(text) or is_missing(text) for text in beside(above[-1])):
            break
        above.pop()
    units = Row(0, [])
    if len(above) > 1 and beside(above[-1]):
        stated = [bool(unit_named(text, *KINDS)) for text in beside(above[-1]) if text != "-"]
        if stated and 2 * sum(stated) >= len(stated) and len(beside(above[-2])) >= len(stated):
            units = above.pop()
    heading = next((row for row in reversed(above) if beside(row)), None)
    widest = max(entries, key=_width)
    if heading and table.separator == "," and _width(widest) > len(heading.cells):
        raise InputError(
            f"{table.source}:{widest.line}: more cells than headings; "
            "if its numbers have commas, export it with semicolons or quotes"
        )
    key = {_label(row.cells[0]): row for row in above if row is not heading}
    shared = next((cell(row, 1) for name, row in key.items() if UNIT_HEADING.fullmatch(name)), "")
    headings = []
    for column in range(max(_width(widest), _width(heading) if heading else 0)):
        text = " ".join(cell(heading, column).split()) if heading else ""
        unit = cell(units, column) or shared
        if text and (entry := key.get(_label(text))) and cell(entry, 1):
            unit = next((one for one in entry.cells[2:] if unit_named(one, *KINDS)), unit)
            text = f"{entry.cells[1]} ({text})"
        labelled = STATUS_HEADING.fullmatch(text) or not unit
        headings.append(text if labelled else f"{text} [{unit.strip('[]()')}]".strip())
    return headings


def _label(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _width(row: Row) -> int:
    width = len(row.cells)
    while not row.cells[width - 1]:
        width -= 1
    return width
