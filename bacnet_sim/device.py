"""A BACnet device: its objects, and the services that read and write them."""

import math
from collections import deque
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from bacnet_sim import objects, wire
from bacnet_sim.faults import Fault
from bacnet_sim.objects import PointObject, Value
from bacnet_sim.wire import BacnetError, MalformedError, Scanner

READ, READ_MULTIPLE, WRITE = 12, 14, 15
DEVICE_TYPE, ANY_INSTANCE = 8, 4194303
OBJECT_LIST, ALL_PROPERTIES = 76, (8, 105)
LARGEST_APDU = 1476
VENDOR = 999  # reserved by ASHRAE for examples
_WHO_IS = 34


class Write(NamedTuple):
    time: float  # the plant's
    target: PointObject
    priority: int
    value: float | None  # SI


@dataclass(eq=False)
class Device:
    instance: int
    name: str
    address: tuple[str, int]  # its own UDP address, or its router's
    network: int | None = None  # behind a router: its network and MAC address
    mac: bytes = b""
    model_name: str = "Simulated controller"
    objects: dict[int, PointObject] = field(default_factory=dict)
    faults: dict[Fault, float] = field(default_factory=dict)
    requests: int = 0
    recent_writes: deque[Write] = field(default_factory=lambda: deque(maxlen=1000))

    def add(self, point: PointObject) -> None:
        self.objects.setdefault(point.identifier, point)

    @property
    def identifier(self) -> int:
        return wire.identifier(
            DEVICE_TYPE, self.instance + 100_000 * (Fault.REPLACED in self.faults)
        )

    @property
    def stated_apdu(self) -> int:
        return int(self.faults.get(Fault.SMALL_BUFFER, LARGEST_APDU))

    def i_am(self, who_is: bytes = b"") -> bytes | None:
        """The announcement, if this device is within the range that a Who-Is asks for."""
        scanner = Scanner(who_is)
        low, high = scanner.optional(0) or 0, scanner.optional(1)
        if not low <= self.identifier & ANY_INSTANCE <= (math.inf if high is None else high):
            return None
        facts = wire.unsigned(self.stated_apdu) + self._segmentation() + wire.unsigned(VENDOR)
        return b"\x10\x00" + wire.object_id(self.identifier) + facts

    def serve(self, service: int, request: bytes, time: float) -> bytes | None:
        """The body of the reply, or None for a simple acknowledgement."""
        if service == READ_MULTIPLE:
            return b"".join(self._read_object(*entry) for entry in _parse_read_multiple(request))
        scanner = Scanner(request)
        target, property_id, index = scanner.required(0), scanner.required(1), scanner.optional(2)
        if service == READ:
            value = self._read(target, property_id, index)
            named = wire.context_object(0, self._resolved(target))
            asked = wire.context_unsigned(1, property_id) + wire.context_unsigned(2, index)
            return named + asked + wire.enclosed(3, value)
        if property_id != objects.PRESENT_VALUE or target == self.identifier:
            self._read(target, property_id, index)  # an unknown one has its own error
            raise BacnetError(*wire.WRITE_ACCESS_DENIED)
        self._write(self._object(target), scanner, time)
        return None

    def _write(self, point: PointObject, scanner: Scanner, time: float) -> None:
        if not point.writable:
            raise BacnetError(*wire.WRITE_ACCESS_DENIED)
        opened, value = scanner.marker(3, wire.OPENS), scanner.value()
        if not (opened and scanner.marker(3, wire.CLOSES)):
            raise MalformedError
        priority = 16 if scanner.done else scanner.required(4)
        if not 1 <= priority <= 16:
            raise BacnetError(*wire.PARAMETER_OUT_OF_RANGE)
        point.write(value, priority)
        stored = None if value is None else point.slots[priority - 1]
        self.recent_writes.append(Write(time, point, priority, stored))

    def _resolved(self, target: int) -> int:
        return self.identifier if target == wire.identifier(DEVICE_TYPE, ANY_INSTANCE) else target

    def _object(self, target: int) -> PointObject:
        if target not in self.objects:
            raise BacnetError(*wire.UNKNOWN_OBJECT)
        return self.objects[target]

    def _read(self, target: int, property_id: int, index: int | None) -> bytes:
        if self._resolved(target) != self.identifier:
            value = self._object(target).read(property_id)
        elif property_id == objects.OBJECT_IDENTIFIER:  # asked at every poll
            value = wire.object_id(self.identifier)
        elif not (value := self._own_properties().get(property_id, b"")):
            raise BacnetError(*wire.UNKNOWN_PROPERTY)
        if index is None:
            return value if isinstance(value, bytes) else b"".join(value)
        if isinstance(value, bytes):
            raise BacnetError(*wire.NOT_AN_ARRAY)
        if index > len(value):
            raise BacnetError(*wire.INVALID_ARRAY_INDEX)
        return value[index - 1] if index else wire.unsigned(len(value))

    def _read_object(self, target: int, wanted: tuple[tuple[int, int | None], ...]) -> bytes:
        target = self._resolved(target)
        if wanted[0][0] in ALL_PROPERTIES and (target in self.objects or target == self.identifier):
            point = self.objects.get(target)
            listed = point.property_list() if point else self._own_properties()
            wanted = tuple((property_id, None) for property_id in listed)
        results = b""
        for property_id, index in wanted:
            results += _result_header(property_id, index)
            try:
                results += b"\x4e" + self._read(target, property_id, index) + b"\x4f"
            except BacnetError as error:
                results += wire.enclosed(5, error.encoded())
        return b"\x0c" + target.to_bytes(4) + b"\x1e" + results + b"\x1f"

    def _segmentation(self) -> bytes:
        return wire.enumerated(1 if Fault.SEGMENTS in self.faults else 3)  # transmit, or none

    def _own_properties(self) -> dict[int, Value]:
        services = {READ, WRITE, _WHO_IS} | {READ_MULTIPLE} - (
            {READ_MULTIPLE} if Fault.NO_READ_MULTIPLE in self.faults else set()
        )
        types = {DEVICE_TYPE, *(point.type for point in self.objects.values())}
        return {
            objects.OBJECT_IDENTIFIER: wire.object_id(self.identifier),
            objects.OBJECT_NAME: wire.text(self.name),
            objects.OBJECT_TYPE: wire.enumerated(DEVICE_TYPE),
            objects.DESCRIPTION: wire.text(self.name),
            OBJECT_LIST: [wire.object_id(item) for item in (self.identifier, *self.objects)],
            112: wire.enumerated(0),  # system-status: operational
            121: wire.text("bacnet_sim"),  # vendor-name
            120: wire.unsigned(VENDOR),
            70: wire.text(self.model_name),
            44: wire.text("1"),  # firmware-revision
            12: wire.text("1"),  # application-software-version
            98: wire.unsigned(1),  # protocol-version
            139: wire.unsigned(12),  # protocol-revision
            97: wire.bits(40, services),
            96: wire.bits(51, types),
            62: wire.unsigned(self.stated_apdu),
            107: self._segmentation(),
            11: wire.unsigned(3000),  # apdu-timeout
            73: wire.unsigned(3),  # number-of-apdu-retries
            155: wire.unsigned(1),  # database-revision
        }


@lru_cache(maxsize=1024)
def _result_header(property_id: int, index: int | None) -> bytes:
    return wire.context_unsigned(2, property_id) + wire.context_unsigned(3, index)


@lru_cache(maxsize=32768)  # a poller sends the same request for ever
def _parse_read_multiple(request: bytes) -> list[tuple[int, tuple[tuple[int, int | None], ...]]]:
    scanner, entries = Scanner(request), []
    while not scanner.done:
        target = scanner.required(0)
        wanted: list[tuple[int, int | None]] = []
        if not scanner.marker(1, wire.OPENS):
            raise MalformedError
        while not (wanted and scanner.marker(1, wire.CLOSES)):
            wanted.append((scanner.required(0), scanner.optional(1)))
        entries.append((target, tuple(wanted)))
    if not entries:
        raise MalformedError
    return entries
