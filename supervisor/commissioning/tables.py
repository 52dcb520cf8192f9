"""The rows of a CSV file or a workbook, as text, whatever separates its cells."""

import csv
import io
import re
import zipfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from supervisor.errors import InputError
from supervisor.site.text import as_text, read_bytes

MAX_TABLE_BYTES = 100_000_000
SEPARATORS = "\t;|,"  # in order of preference: a comma may be a decimal mark
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    source: str  # the file, and the sheet if it has several
    rows: list[Row]  # trimmed, and without the empty ones
    separator: str | None  # None for a workbook, whose numbers and dates are ISO
    sheet: str = ""


def read_tables(path: Path) -> list[Table]:
    """One table for a text file, and one for each sheet of a workbook."""
    return split_data(read_bytes(path, MAX_TABLE_BYTES), path)


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_MARKS)


def split_data(data: bytes, path: Path) -> list[Table]:
    if is_workbook(data):
        return _sheets(data, path)
    return [split_text(as_text(data, path), str(path))]


def split_text(text: str, source: str) -> Table:
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel's hint
    body = "\n" + text[stated.end() :] if stated else text
    separator = stated[1] if stated else max(SEPARATORS, key=lambda mark: _regularity(body, mark))
    # The last, empty line is a row of its own unless an open quote swallows it.
    reader = csv.reader(io.StringIO(body + "\n\n"), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{source}:{reader.line_num}: not a table: {error}") from None
    if rows[-1].cells:
        line = rows[-2].line + 1 if len(rows) > 1 else 1
        raise InputError(f"{source}:{line}: a quote is opened and never closed")
    return Table(source, [row for row in rows if any(row.cells)], separator)


def _regularity(text: str, separator: str) -> int:
    """How many of the first rows have the commonest number of cells, if that is over one."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(text[:200_000]), delimiter=separator, skipinitialspace=True)
        widths.update(len(row) for row in islice(rows, _SAMPLE_ROWS) if len(row) > 1)
    return max(widths.values(), default=0)


def _sheets(data: bytes, path: Path) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook

    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > 5 * MAX_TABLE_BYTES:
            raise InputError(f"{path}: unpacks to more than {5 * MAX_TABLE_BYTES // 10**6} MB")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except CalamineError as error:
        raise InputError(f"{path}: not a workbook that can be read: {error}") from None
    tables = []
    for name, values in sheets.items():
        rows = [Row(line, [_cell(value) for value in row]) for line, row in enumerate(values, 1)]
        source = f"{path} [{name}]" if len(sheets) > 1 else str(path)
        tables.append(Table(source, [row for row in rows if any(row.cells)], None, name))
    return tables


def _cell(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return f"{value:.0f}" if whole else str(value).strip()
