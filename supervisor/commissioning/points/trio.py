"""Project Haystack's Trio: records of `tag:value` lines, between lines of dashes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from supervisor.commissioning.points import cells
from supervisor.commissioning.points.model import MAX_POINTS, ListedPoint, Origin
from supervisor.commissioning.points.vocabulary import MEANINGS
from supervisor.errors import InputError

Record = dict[str, str]  # a marker's value is empty

_TAG = re.compile(r"([A-Za-z]\w*)\s*(?::\s*(.*))?")
_NOT_POINTS = {"site", "space", "floor", "equip", "conn", "device"}
_OF_A_SCAN = {"point", "cmd", "cur"}  # a scan puts these on anything


def is_trio(text: str, path: Path) -> bool:
    marks = (r"^-{2,}\s*$", r"^(dis|navName)\s*:")
    return path.suffix.lower() == ".trio" or all(re.search(m, text[:20_000], re.M) for m in marks)


def read_trio(text: str, path: Path, stem: str) -> list[ListedPoint]:
    records = list(_records(text, path))
    by_id = {record["id"].split()[0]: record for record in records if record.get("id")}
    return [
        _point(record, _origin(record, by_id, stem))
        for record in records
        if "point" in record or (_name(record) and not _NOT_POINTS & record.keys())
    ]


def _records(text: str, path: Path) -> Iterator[Record]:
    record: Record = {}
    count, in_block = 0, False
    for number, line in enumerate([*text.split("\n"), "---"], 1):
        bare = line.strip()
        if not bare or bare.startswith("//") or (in_block and line[0].isspace()):
            continue
        if bare.startswith("-"):
            if (count := count + bool(record)) > MAX_POINTS:
                raise InputError(f"{path}: more than the limit of {MAX_POINTS:,} records")
            yield record
            record, in_block = {}, False
        elif not (tag := _TAG.fullmatch(bare)):
            raise InputError(f"{path}:{number}: not Trio, whose lines are like dis:ZN-T or ---")
        elif tag[1] in record:
            raise InputError(f"{path}:{number}: a second {tag[1]!r}; is a line of --- missing?")
        else:
            record[tag[1]] = _unquoted(tag[2] or "")
            in_block = tag[2] in ("", "Zinc:", "Trio:", "[")


def _unquoted(value: str) -> str:
    if not (len(value) > 1 and value[0] == value[-1] == '"'):
        return value
    with suppress(ValueError):  # the escapes are JSON's, and one more
        return str(json.loads(value.replace(r"\$", "$"), strict=False))
    return value[1:-1]


def _name(record: Record) -> str:
    shown = record.get("id", "").partition(" ")[2]
    return record.get("dis") or record.get("navName") or _unquoted(shown)


def _follow(record: Record, by_id: dict[str, Record], *tags: str) -> Record:
    """The record that the first of these references points to, or what the reference shows."""
    reference = next((record[tag] for tag in tags if record.get(tag, "").strip()), None)
    if reference is None:
        return {}
    identity, _, shown = reference.partition(" ")
    return by_id.get(identity, {"id": identity, "dis": _unquoted(shown) or identity.lstrip("@")})


def _origin(record: Record, by_id: dict[str, Record], stem: str) -> Origin:
    equipment = _follow(record, by_id, "equipRef", "bacnetConnRef")
    feeder = _follow(equipment, by_id, "airRef", "ahuRef")
    name = _name(equipment) or equipment.get("id", "")
    return Origin(stem + equipment.get("id", ""), name, fed_by=_name(feeder))


def _point(record: Record, origin: Origin) -> ListedPoint:
    where = record.get("bacnetCur") or record.get("bacnetWrite") or record.get("bacnetHis", "")
    kind, instance = cells.read_object(where)
    number, unit_text = cells.split_reading(record.get("curVal", ""))
    unit, other_unit = cells.read_unit(record.get("unit") or unit_text)
    markers = [tag for tag, value in record.items() if not value and tag in MEANINGS]
    tags = " ".join(tag for tag in markers if tag not in _OF_A_SCAN)
    return ListedPoint(
        name=_name(record),
        origin=origin,
        description=record.get("bacnetDesc") or tags,
        type=kind,
        instance=instance,
        unit=unit,
        other_unit=other_unit,
        value=cells.read_value(number, unit),
        states=tuple(filter(None, record.get("enum", "").split(","))),
    )
