"""Makes us a BACnet device, with a few objects of which only the marked ones take writes.

The library's own server objects let peers write inputs and rename objects, so these are ours.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

from bacpypes3 import apdu as messages
from bacpypes3.pdu import GlobalBroadcast
from bacpypes3.primitivedata import (
    Enumerated,
    Unsigned,
)

from supervisor.bacnet import codec, failures
from supervisor.bacnet.codec import Reference
from supervisor.bacnet.failures import RefusedError
from supervisor.bacnet.layers import LARGEST_APDU, from_library
from supervisor.bacnet.link import Link
from supervisor.bacnet.served import NO_SEGMENTATION, VENDOR, Served, device_properties
from supervisor.site.addresses import ObjectId

_ALL, _OPTIONAL, _REQUIRED = 8, 80, 105
_INVALID_TAG, _SEGMENTATION_NOT_SUPPORTED = 4, 4
_INVALID_INDEX, _NOT_AN_ARRAY, _PARAMETER_OUT_OF_RANGE = 42, 50, 80
_ERROR_CLASSES = {failures.UNKNOWN_OBJECT: 1, _PARAMETER_OUT_OF_RANGE: 5}  # the rest: property


def _encoded(*values: Any) -> bytes:
    return b"".join(bytes(value.encode().encode().pduData) for value in values)


def _error(code: int) -> RefusedError:
    return RefusedError("error", code, _ERROR_CLASSES.get(code, 2))


def _error_bytes(refusal: RefusedError) -> bytes:
    return _encoded(Enumerated(refusal.error_class), Enumerated(refusal.code))


class OwnDevice:
    def __init__(self, link: Link, name: str, on_write: Callable[[Served, str], None]) -> None:
        """`on_write` is told of each accepted write, and of the address that sent it."""
        self._link, self._name, self._on_write = link, name, on_write
        self.id = codec.device_object(link.settings.device_id)
        self.objects: dict[ObjectId, Served] = {}
        link.listeners.append(self._listen)

    def serve(self, objects: Iterable[Served]) -> None:
        self.objects = {served.id: served for served in objects}

    async def announce(self, destination: Any = None) -> None:
        i_am = messages.IAmRequest(
            iAmDeviceIdentifier=tuple(self.id),
            maxAPDULengthAccepted=LARGEST_APDU,
            segmentationSupported=NO_SEGMENTATION,
            vendorID=VENDOR,
            destination=destination or GlobalBroadcast(),
        )
        await self._link.send(i_am.encode())

    async def _listen(self, apdu: Any) -> None:
        if isinstance(apdu, messages.ConfirmedRequestPDU):
            await self._link.send(self._reply(apdu))
        elif apdu.apduService == messages.WhoIsRequest.service_choice:
            who_is = messages.APCISequence.decode(apdu)
            low, high = who_is.deviceInstanceRangeLowLimit, who_is.deviceInstanceRangeHighLimit
            if low is None or high is None or low <= self.id.instance <= high:
                await self.announce(apdu.pduSource)

    def _reply(self, apdu: Any) -> Any:
        services = {
            codec.READ: self._read,
            codec.READ_MULTIPLE: self._read_multiple,
            codec.WRITE: self._write,
        }
        too_long = messages.AbortPDU(True, reason=_SEGMENTATION_NOT_SUPPORTED, context=apdu)
        if apdu.apduService not in services:
            return messages.RejectPDU(reason=failures.UNRECOGNIZED_SERVICE, context=apdu)
        if apdu.apduSeg:
            return too_long
        try:
            request = messages.APCISequence.decode(apdu)
        except Exception:  # the library meets damage with errors of every kind
            return messages.RejectPDU(reason=_INVALID_TAG, context=apdu)
        try:
            body = services[apdu.apduService](request)
            reply = (messages.ComplexAckPDU if body else messages.SimpleAckPDU)(context=apdu)
        except RefusedError as refusal:
            body, reply = _error_bytes(refusal), messages.ErrorPDU(context=apdu)
        reply.apduSeg = reply.apduMor = False
        reply.put_data(body)
        fits = len(body) + 3 <= messages.decode_max_apdu_length_accepted(apdu.apduMaxResp)
        return reply if fits else too_long

    def _reference(self, target: Any, asked: Any) -> Reference:
        reference = codec.reference_in(target, asked)
        return (
            reference._replace(object=self.id)
            if reference.object == codec.ANY_DEVICE
            else reference
        )

    def _read(self, request: Any) -> bytes:
        reference = self._reference(request.objectIdentifier, request)
        return codec.read_request(reference) + b"\x3e" + self._value(reference) + b"\x3f"

    def _read_multiple(self, request: Any) -> bytes:
        body = b""
        for entry in request.listOfReadAccessSpecs:
            asked = [
                self._reference(entry.objectIdentifier, r) for r in entry.listOfPropertyReferences
            ]
            if not asked or len(body) > LARGEST_APDU:
                continue
            target = asked[0].object
            if asked[0].property in (_ALL, _REQUIRED, _OPTIONAL) and (
                known := self._properties(target)
            ):
                asked = [Reference(target, n) for n in known if asked[0].property != _OPTIONAL]
            body += codec.object_bytes(target) + b"\x1e"
            for reference in asked:
                body += codec.property_bytes(reference, 2)
                try:
                    body += b"\x4e" + self._value(reference) + b"\x4f"
                except RefusedError as refusal:
                    body += b"\x5e" + _error_bytes(refusal) + b"\x5f"
            body += b"\x1f"
        return body

    def _write(self, request: Any) -> bytes:
        reference = self._reference(request.objectIdentifier, request)
        self._value(reference)  # what does not exist has its own error
        served = self.objects.get(reference.object)
        if not served or not served.limits or reference.property != codec.PRESENT_VALUE:
            raise _error(failures.WRITE_ACCESS_DENIED)
        value = codec.any_value(request.propertyValue)
        priority = 16 if request.priority is None else int(request.priority)
        if not 1 <= priority <= 16:
            raise _error(_PARAMETER_OUT_OF_RANGE)
        if value is not None:
            if not isinstance(value, float if served.id.analog else int):
                raise _error(codec.UNEXPECTED_TYPE.code)
            low, high = map(codec.as_sent, served.limits)
            if not (math.isfinite(value) and low <= value <= high):
                raise _error(failures.VALUE_OUT_OF_RANGE)
        if served.slots[priority - 1] != value:
            served.slots[priority - 1] = value
            self._on_write(served, str(from_library(request.pduSource)))
        return b""

    def _value(self, reference: Reference) -> bytes:
        if not (properties := self._properties(reference.object)):
            raise _error(failures.UNKNOWN_OBJECT)
        if reference.property not in properties:
            raise _error(failures.UNKNOWN_PROPERTY)
        value, element = properties[reference.property], reference.element
        is_array = type(value) is tuple
        if element is None:
            return _encoded(*value) if is_array else _encoded(value)
        if not is_array or element > len(value):
            raise _error(_INVALID_INDEX if is_array else _NOT_AN_ARRAY)
        return _encoded(value[element - 1] if element else Unsigned(len(value)))

    def _properties(self, target: ObjectId) -> dict[int, Any]:
        if target != self.id:
            return self.objects[target].properties() if target in self.objects else {}
        return device_properties(
            self.id, self._name, list(self.objects), self._link.settings.timeout
        )
