"""The history as CSV, in a site's units and time zone."""

import csv
import math
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from supervisor.history.reader import HistoryReader
from supervisor.history.tables import HANDLER_QUANTITIES, QUANTITIES
from supervisor.site import Site
from supervisor.site.roles import ROLES
from supervisor.units import Kind

TABLES = ("zones", "air-handlers", "events")
_KINDS = {name: role.kind for name, role in ROLES.items() if role.kind is not Kind.SWITCH} | {
    "setpoint": Kind.TEMPERATURE,
    "target": Kind.TEMPERATURE,
    "command": Kind.FLOW,
    "flow_limit": Kind.FLOW,
    "power": Kind.POWER,
}


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking a name for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


class Export:
    def __init__(self, site: Site, history: HistoryReader) -> None:
        self._site, self._display, self._history = site, site.display, history

    def write(self, file: TextIO, table: str, name: str | None, since: float) -> None:
        rows = self._events(name, since) if table == "events" else self._samples(table, name, since)
        csv.writer(file).writerows(rows)

    def _time(self, seconds: float) -> str:
        return self._site.local_time(seconds).isoformat("T", "seconds")

    def _number(self, value: float | None, quantity: str) -> str:
        if value is None or not math.isfinite(value):
            return ""
        return (
            f"{self._display.convert(value, _KINDS[quantity]) if quantity in _KINDS else value:.6g}"
        )

    def _symbol(self, quantity: str) -> str:
        return self._display.unit(_KINDS[quantity]).symbol if quantity in _KINDS else ""

    def _samples(self, table: str, name: str | None, since: float) -> Iterator[Iterable[Any]]:
        zones = table == "zones"
        labels, quantities = (
            (("zone", "state"), QUANTITIES) if zones else (("air_handler",), HANDLER_QUANTITIES)
        )
        yield [
            "time",
            *labels,
            *(f"{q} ({self._symbol(q)})".removesuffix(" ()") for q in quantities),
        ]
        for time, *row in self._history.samples(name, since, air_handlers=not zones):
            numbers = map(self._number, row[len(labels) :], quantities)
            yield [self._time(time), *map(as_text, row[: len(labels)]), *numbers]

    def _events(self, name: str | None, since: float) -> Iterator[Iterable[Any]]:
        yield ["time", "kind", "subject", "text", "value", "unit"]
        for event in self._history.events(name, since):
            unit = (
                "" if event.value is None else self._symbol(event.text)
            )  # a write's text is its role
            words = as_text(event.subject), as_text(event.text)
            yield [
                self._time(event.time),
                event.kind,
                *words,
                self._number(event.value, event.text),
                unit,
            ]
