"""Reads what objects a device has and what they are called, however little it can take."""

from collections.abc import Sequence
from contextlib import suppress

from supervisor.bacnet import codec
from supervisor.bacnet.codec import Reference, Value
from supervisor.bacnet.device import Device, WrongDeviceError, instance_at
from supervisor.bacnet.failures import NoAnswerError, PropertyError, RequestError
from supervisor.bacnet.link import TRIES
from supervisor.site.addresses import ObjectId

DESCRIPTION, OBJECT_LIST, OBJECT_NAME, STATE_TEXT = 28, 76, 77, 110
MAX_OBJECTS = 30_000  # of one device
PORTION = 60  # properties; one that fails costs no more than these


class NoObjectListError(RequestError):
    """The device does not say what objects it has, or has too many."""


async def confirm(device: Device) -> None:
    """Raises NoAnswerError or WrongDeviceError unless the device is where it claimed to be."""
    if (
        await instance_at(device.link, device.address, device.instance, 2 * TRIES)
        != device.instance
    ):
        raise WrongDeviceError


async def object_list(device: Device) -> list[ObjectId]:
    own = codec.device_object(device.instance)
    (count,) = await read_patiently(device, [Reference(own, OBJECT_LIST, 0)])
    if isinstance(count, int) and count > MAX_OBJECTS:
        raise NoObjectListError(f"it has {count:,} objects, and the limit is {MAX_OBJECTS:,}")
    listed: Sequence[Value] = ()
    with suppress(NoAnswerError):  # some meet a reply that is too long with silence
        (whole,) = await device.read((Reference(own, OBJECT_LIST),))
        listed = [whole] if isinstance(whole, ObjectId) else whole if type(whole) is tuple else ()
    if isinstance(count, int) and len(listed) != count:
        elements = [Reference(own, OBJECT_LIST, index) for index in range(1, count + 1)]
        listed = await read_patiently(device, elements)
    if not (objects := [item for item in listed if isinstance(item, ObjectId)]):
        raise NoObjectListError("it does not list its objects")
    return list(dict.fromkeys(objects))


async def read_patiently(device: Device, references: Sequence[Reference]) -> list[Value]:
    """A property that a live device never answers is an error of its own, and spoils no other."""
    values: list[Value] = []
    for start in range(0, len(references), PORTION):
        portion = tuple(references[start : start + PORTION])
        try:
            values += await device.read(portion)
        except NoAnswerError:
            await confirm(device)
            values += [await _read_alone(device, reference) for reference in portion]
    return values


async def _read_alone(device: Device, reference: Reference) -> Value:
    for _ in range(2):
        with suppress(NoAnswerError):
            return (await device.read((reference,)))[0]
        await confirm(device)
    return PropertyError(0)
