"""One point of the site as a device shows it: what to ask for, and what the answers mean."""

import math

from supervisor.bacnet import codec, failures
from supervisor.bacnet.codec import Reference, Value
from supervisor.bacnet.device import Device
from supervisor.bacnet.failures import PropertyError
from supervisor.bacnet.slot import Slot, is_priority_array
from supervisor.safety.readings import Readings, Status
from supervisor.site.checks import stated_unit
from supervisor.site.layout import Point
from supervisor.units import UNIT_BY_CODE, Kind, Unit, find_unit

FAULT, OVERRIDDEN, OUT_OF_SERVICE = 0x40, 0x20, 0x10  # status flags
PERCENT_HUMIDITY = 29
# These can only be one thing, so a device need not say.
_ONLY_UNIT = {
    kind: find_unit(name, kind) for kind, name in ((Kind.SHARE, "%"), (Kind.CONCENTRATION, "ppm"))
}
_ROUNDING = {Kind.TEMPERATURE: 0.6, Kind.PRESSURE: 15.0}  # SI: what a device may round away
_SAME_SETPOINT, _SURE = 1e-3, 3


class Channel:
    def __init__(self, point: Point, index: int, readings: Readings, density: float) -> None:
        self.point, self.index, self._readings, self._density = point, index, readings, density
        self.slot: Slot | None = None
        self.unit: Unit | None = None
        self._scale, self._offset = 1.0, 0.0
        self._is_number = point.spec.object.analog and point.role.kind is not Kind.SWITCH
        self._unit_status = Status.GOOD
        self._access = Status.GOOD
        self._beneath: Value = None
        self._stored: Value = None  # in our slot, at the last poll
        self._ratchet_signs = 0
        self.inherited = False  # the slot still holds what an earlier run left

        # Of a set point that we write, the occupant's value lies beneath ours.
        self._has_beneath = point.written and point.role.kind is not Kind.FLOW
        properties = [codec.PRESENT_VALUE, codec.STATUS_FLAGS]
        properties += [codec.PRIORITY_ARRAY] * point.written
        properties += [codec.RELINQUISH_DEFAULT] * self._has_beneath
        self.references = tuple(Reference(point.spec.object, number) for number in properties)
        self.asks_unit = self._is_number and point.spec.unit is None
        if self._is_number and point.spec.unit is not None:
            self._use(stated_unit(point.role, point.spec.unit))

    def to_si(self, value: float) -> float:
        return value * self._scale + self._offset

    def take_unit(self, code: Value) -> None:
        kind = self.point.role.kind
        unit = (UNIT_BY_CODE.get(code) if isinstance(code, int) else None) or _ONLY_UNIT.get(kind)
        if code == PERCENT_HUMIDITY:
            unit = _ONLY_UNIT[Kind.SHARE]
        if unit is None:
            missing = code == PropertyError(failures.UNKNOWN_OBJECT)
            self._unit_status = Status.UNREADABLE if missing else Status.NO_UNIT
        elif unit.kind is kind or (kind is Kind.FLOW and unit.kind is Kind.SHARE):
            self._use(unit)
        else:
            self._unit_status = Status.WRONG_UNIT

    async def take(self, device: Device, values: list[Value], now: float) -> None:
        """Takes this point's share of a poll's values."""
        value, flag_bits, *rest = values
        flags = flag_bits[0] if isinstance(flag_bits, bytes) and flag_bits else 0
        if self.slot:
            value = await self._take_array(device, self.slot, value, flags, *rest)
        status, number = self._unit_status, math.nan
        if not isinstance(value, int | float):
            status = Status.UNREADABLE
        elif self._is_number:
            number = self.to_si(value)
        elif self.point.spec.object.analog:
            number = float(value != 0) if math.isfinite(value) else value
        else:
            number = float(value in self.point.spec.on)
        if flags & (FAULT | OUT_OF_SERVICE):
            status = max(status, Status.FAULT_FLAG if flags & FAULT else Status.OUT_OF_SERVICE)
        readings, index = self._readings, self.index
        readings.value[index], readings.status[index], readings.time[index] = number, status, now

    def report(self, status: Status, now: float) -> None:
        self._readings.status[self.index], self._readings.time[self.index] = status, now

    def want(self, value: float) -> None:
        """`value` is in SI, or NaN for a release."""
        if self.slot:
            usable = math.isfinite(value) and not self._unit_status
            self.slot.want((value - self._offset) / self._scale if usable else None)
            self.publish_slot()

    def publish_slot(self) -> None:
        if not (slot := self.slot):
            return
        self.inherited &= slot.claim is not None
        access = max(self._access, slot.trouble, Status.RATCHETS * (self._ratchet_signs >= _SURE))
        if self.inherited:
            access = max(access, Status.CLEARING)
        elif (
            slot.occupied
            and slot.claim is None
            and self._readings.status[self.index] != Status.UNREAD
        ):
            access = max(access, Status.SLOT_TAKEN)
        self._readings.claimed[self.index] = slot.claim is not None
        held = math.nan if slot.confirmed is None else self.to_si(slot.confirmed)
        self._readings.access[self.index], self._readings.slot[self.index] = access, held

    def _use(self, unit: Unit) -> None:
        if self.slot and self.unit not in (None, unit):  # what we hold now means something else
            self.slot.fail(Status.SLOT_CHANGED)
        in_percent = self.point.role.kind is Kind.FLOW and unit.kind is Kind.SHARE
        self._scale = unit.factor(self._density) * (self.point.full_scale if in_percent else 1)
        self.unit, self._offset, self._unit_status = unit, unit.offset, Status.GOOD

    async def _take_array(
        self,
        device: Device,
        slot: Slot,
        value: Value,
        flags: int,
        array: Value,
        default: Value = None,
    ) -> Value:
        if not (isinstance(array, tuple) and is_priority_array(array)):
            self._access, slot.occupied = Status.NOT_COMMANDABLE, True
            return value
        slot.tolerance = (
            _ROUNDING.get(self.point.role.kind, 0.03 * self.point.full_scale) / self._scale
        )
        await slot.observe(device, stored := array[slot.priority - 1])
        others = [
            (priority, item)
            for priority, item in enumerate(array, 1)
            if item is not None and priority != slot.priority
        ]
        holder = others[0][0] if others and others[0][0] < slot.priority else 0
        self._readings.holder[self.index] = holder
        self._access = Status.OVERRIDDEN if holder or flags & OVERRIDDEN else Status.GOOD
        if not self._has_beneath:
            return value
        beneath: Value = others[0][1] if others else default
        if beneath != self._beneath:
            self._note_ratchet(beneath, slot, [stored, self._stored])
        self._beneath, self._stored = beneath, stored
        return beneath

    def _note_ratchet(self, beneath: Value, slot: Slot, ours: list[Value]) -> None:
        """The occupant's value has changed. To ours exactly, or near it time after time?"""
        if self._ratchet_signs >= _SURE or not isinstance(beneath, float) or self._beneath is None:
            return
        gaps = [abs(beneath - value) for value in ours if isinstance(value, float) and slot.claim]
        gap = min(gaps, default=math.inf)
        signs = _SURE if gap < _SAME_SETPOINT else self._ratchet_signs + 1
        self._ratchet_signs = signs if gap <= slot.tolerance else 0
