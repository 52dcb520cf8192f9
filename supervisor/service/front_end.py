"""What the building's front end sees of us over BACnet, and what it may command."""

import json
import math
from pathlib import Path

import structlog

from supervisor.bacnet.link import Link
from supervisor.bacnet.server import OwnDevice, Served
from supervisor.cycle import Controls, Outcome
from supervisor.service.storage import replace_durably
from supervisor.site.addresses import parse_object
from supervisor.site.layout import Layout
from supervisor.site.schema import MAX_ENERGY_WEIGHT, AirHandler
from supervisor.units import Kind, Unit, find_unit

FORMAT = 1
FILE_NAME = "commands.json"
HEARTBEAT_WRAP = 1_000_000  # well within what a 32-bit real counts exactly

log = structlog.get_logger()


class FrontEnd:
    """Commands are kept on disk: a restart must not undo somebody's "stop"."""

    def __init__(self, link: Link, state_dir: Path, name: str) -> None:
        self.device = OwnDevice(link, name, self._on_write)
        self._path = state_dir / FILE_NAME
        self._heartbeat = Served(parse_object("AV1"), "heartbeat", "Counts completed cycles")
        self._held = Served(parse_object("AV2"), "zones-held", "Zones that we command")
        self._enable = Served(
            parse_object("BV1"), "enable", "Inactive hands every zone back", 1, limits=(0, 1)
        )
        self._alarm = Served(parse_object("BV2"), "alarm", "A fault needs attention; see the log")
        self._stored = self._load()  # each object's slots by its name, in SI

    def show(self, layout: Layout) -> None:
        site = layout.site
        self._density = site.air_density
        self._unit: Unit = find_unit("cfm" if site.display.customary else "L/s", Kind.FLOW)
        least = [sum(zone.min_flow for zone in site.zones_of(h)) for h in site.air_handlers]
        self._handlers = [
            self._objects_of(*columns)
            for columns in zip(site.air_handlers, least, layout.capacity, strict=True)
        ]
        fixed = [self._heartbeat, self._held, self._enable, self._alarm]
        self.device.serve([*fixed, *(served for trio in self._handlers for served in trio)])
        for served in self.device.objects.values():
            if served.limits and served.name in self._stored:
                scale = self._scale(served)
                served.slots = [s if s is None else s / scale for s in self._stored[served.name]]

    def restrict(self, controls: Controls) -> None:
        if self._enable.command == 0:
            controls.enabled[:] = False
        for index, (_, limit, weight) in enumerate(self._handlers):
            if limit.command is not None:
                commanded = limit.command * self._scale(limit)
                controls.flow_limit[index] = min(controls.flow_limit[index], commanded)
            if weight.command is not None:
                controls.energy_weight[index] = weight.command

    def publish(self, outcome: Outcome, held: int, alarm: bool) -> None:
        self._heartbeat.value = (self._heartbeat.value + 1) % HEARTBEAT_WRAP
        self._held.value, self._alarm.value = held, alarm
        for (price, _, _), value in zip(self._handlers, outcome.plan.price.tolist(), strict=True):
            price.value = value

    def _objects_of(self, handler: AirHandler, least: float, capacity: float) -> list[Served]:
        most = float(capacity) if math.isinf(handler.flow_limit) else handler.flow_limit
        low, high = (self._unit.from_si(flow, self._density) for flow in (min(least, most), most))
        price, limit, weight = (parse_object(f"AV{100 * handler.number + n}") for n in (1, 2, 3))
        name, code = handler.name, self._unit.code or 0
        return [
            Served(price, f"{name} price", "What one more kg/s of air costs"),
            Served(limit, f"{name} flow-limit", "Most total airflow", high, code, (low, high)),
            Served(
                weight,
                f"{name} energy-weight",
                "0 holds set points; more saves energy",
                handler.energy_weight,
                limits=(0, MAX_ENERGY_WEIGHT),
            ),
        ]

    def _scale(self, served: Served) -> float:
        return self._unit.factor(self._density) if served.units == self._unit.code else 1.0

    def _on_write(self, served: Served, source: str) -> None:
        log.info("commanded over BACnet", object=served.name, value=served.command, source=source)
        scale = self._scale(served)
        self._stored[served.name] = [
            slot if slot is None else slot * scale for slot in served.slots
        ]
        try:
            replace_durably(
                self._path, json.dumps({"format": FORMAT, "objects": self._stored}).encode()
            )
        except OSError as error:
            log.error("the command will not survive a restart", cause=error.strerror)

    def _load(self) -> dict[str, list[float | None]]:
        try:
            stored = json.loads(self._path.read_bytes())
            objects = {name: list(slots) for name, slots in stored["objects"].items()}
            values = [slot for slots in objects.values() for slot in slots if slot is not None]
            whole = stored["format"] == FORMAT and all(len(s) == 16 for s in objects.values())
            if whole and all(0 <= value < math.inf for value in values):
                return objects
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            pass
        # It may have held a "stop".
        event = "cannot read the stored commands, so control is off; delete the file to resume"
        log.error(event, path=str(self._path))
        return {self._enable.name: [None] * 15 + [0.0]}
