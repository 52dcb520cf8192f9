"""Reads point lists: Trio, and tables such as EDE, VOLTTRON registries and Niagara exports."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from supervisor.commissioning.points import cells
from supervisor.commissioning.points.columns import HEADING_ROWS, Columns, by_content, by_heading
from supervisor.commissioning.points.model import MAX_POINTS, ListedPoint, Origin
from supervisor.commissioning.points.trio import is_trio, read_trio
from supervisor.commissioning.tables import Row, Table, is_workbook, split_data
from supervisor.errors import InputError
from supervisor.site.addresses import OBJECT_TYPES, Address, parse_address
from supervisor.site.fields import unknown
from supervisor.site.text import as_text, read_bytes

MAX_LIST_BYTES = 40_000_000
_ASIDE = re.compile(r"#(?!\d)|(total|sum|summe):?$", re.IGNORECASE)  # a comment, or a footer
_TOO_MANY = f"more than the limit of {MAX_POINTS:,} points; import a part of the site at a time"


def read_points(
    paths: Sequence[Path],
    name_column: str | None = None,
    note: Callable[[str], None] = lambda _: None,
) -> list[ListedPoint]:
    """One for each row or record, in the order of the files."""
    points: list[ListedPoint] = []
    stems = Counter(path.stem for path in paths)
    for path in paths:
        stem = path.stem if stems[path.stem] == 1 else str(path)
        data = read_bytes(path, MAX_LIST_BYTES)
        listed = _read_file(data, path, stem, name_column)
        if _has_code_page(data):
            note(f"{path.name} is read as Windows-1252; if names look wrong, save it as UTF-8")
        if not listed:
            raise InputError(f"{path}: lists no points")
        points += listed
        if len(points) > MAX_POINTS:
            raise InputError(f"{path}: {_TOO_MANY}")
    return points


def _has_code_page(data: bytes) -> bool:
    """Such a file does not say which. Workbooks and UTF-16 are told by their zeros."""
    return b"\0" not in data and data.decode(errors="ignore").encode() != data


def _read_file(data: bytes, path: Path, stem: str, name_column: str | None) -> list[ListedPoint]:
    if not is_workbook(data):
        text = as_text(data, path)
        if is_trio(text, path):
            return read_trio(text, path, stem)
        if text.lstrip()[:1] in ("{", "<"):
            raise InputError(f"{path}: JSON and XML are not read; export the list as CSV or xlsx")
        if path.suffix.lower() == ".toml":
            raise InputError(f"{path}: is not a point list; a site file goes to `check`")
        if text.count("\n") > 2 * MAX_POINTS:
            raise InputError(f"{path}: {_TOO_MANY}")
    tables = [table for table in split_data(data, path) if table.rows]
    if sum(len(table.rows) for table in tables) > MAX_POINTS + 100:
        raise InputError(f"{path}: {_TOO_MANY}")
    layouts = [by_heading(table, name_column) for table in tables]
    if not any(layouts) and not name_column:
        layouts = [by_content(table) for table in tables]
    if tables and not any(layouts):
        if name_column:
            headings = max((row.cells for row in tables[0].rows[:HEADING_ROWS]), key=len)
            raise InputError(f"{path}: --name-column: {unknown('heading', name_column, headings)}")
        raise InputError(f"{path}: has no column of names; give its heading with --name-column")
    return [
        point
        for table, columns in zip(tables, layouts, strict=True)
        if columns
        for point in _with_device_names(
            list(_table_points(table, columns, table.sheet if len(tables) > 1 else stem))
        )
    ]


def _table_points(table: Table, columns: Columns, source: str) -> Iterator[ListedPoint]:
    heading = columns.heading or Row(0, [])
    width = len(heading.cells)
    ends_in_prose = width - 1 in columns.places.get("description", [])
    for row in table.rows:
        if row.line <= heading.line or row.cells == heading.cells or _ASIDE.match(row.cells[0]):
            continue
        if width and any(row.cells[width:]) and not ends_in_prose:
            raise InputError(
                f"{table.source}:{row.line}: has more cells than there are headings; "
                f"put quotes around text that holds {table.separator or ','!r}"
            )
        point = _point(row, columns, source)
        if point.name or point.description or point.object:
            yield point


def _point(row: Row, columns: Columns, source: str) -> ListedPoint:
    def first(field: str) -> str:
        return next(iter(columns.cells(row, field)), "")

    name, path = cells.unescaped(first("name")), cells.unescaped(first("path"))
    objects = (cells.read_object(cell) for cell in columns.cells(row, "object"))
    kind, instance = next((pair for pair in objects if pair[0] is not None), (None, None))
    if kind is None:
        types = map(cells.read_type, columns.cells(row, "type"))
        kind = next((found for found in types if found is not None), None)
        instance = cells.read_number(first("instance"))
    number, unit_text = cells.split_reading(first("value"))
    unit, other_unit = cells.read_unit(first("unit"))
    if unit is None and not other_unit:
        unit, other_unit = cells.read_unit(unit_text)
    device = cells.read_number(first("device"))
    box = first("box") or (first("device") if device is None else "")
    address = _address(first("address"))
    is_known = device is not None or address is not None  # then it is one box in any file
    return ListedPoint(
        name=first("name"),
        origin=Origin("" if is_known else source, box, device, address, first("fed_by")),
        path=path if path.endswith(name) else f"{path}/{name}".lstrip("/"),
        description=first("description"),
        type=kind,
        instance=instance,
        unit=unit,
        other_unit=other_unit,
        value=cells.read_value(number, unit),
        states=tuple(filter(None, first("states").split(","))),
    )


def _address(text: str) -> Address | None:
    with suppress(ValueError):  # a column of that name may also hold a point's number
        return parse_address(text) if "." in text or ":" in text else None
    return None


def _with_device_names(points: list[ListedPoint]) -> list[ListedPoint]:
    """EDE names a device in a row of its own."""
    names = {p.origin: p.name for p in points if p.type == OBJECT_TYPES["device"]}
    return [
        replace(point, origin=replace(point.origin, name=names[point.origin]))
        if point.origin in names and point.origin.device is not None and not point.origin.name
        else point
        for point in points
    ]
