"""One remote device, and what we have learnt of how much it can take."""

import asyncio
import math

from supervisor.bacnet import codec
from supervisor.bacnet.codec import Reference, Value
from supervisor.bacnet.failures import (
    GarbledError,
    NoAnswerError,
    PropertyError,
    RefusedError,
    RequestError,
)
from supervisor.bacnet.link import TRIES, Link
from supervisor.bacnet.query import Query
from supervisor.site.addresses import Address, ObjectId

BYTES_A_VALUE = 16  # in a reply, on average
LARGEST_BATCH = 90
RELEARN_PERIOD = 6 * 3600.0  # s


class WrongDeviceError(RequestError):
    """Something else answers at the device's address."""


def identity_of(instance: int | None) -> Reference:
    return Reference(codec.device_object(instance), codec.OBJECT_IDENTIFIER)


async def instance_at(link: Link, address: Address, expected: int | None, tries: int) -> int | None:
    """Who answers at an address; None if it will not say. Raises NoAnswerError."""
    # Older devices do not know the wildcard, so it comes second.
    for instance in dict.fromkeys((expected, None)):
        query = Query([identity_of(instance)])
        try:
            (found,) = await link.request(
                address, query.service, query.request, query.decode, tries
            )
        except RefusedError:
            continue
        if isinstance(found, ObjectId):
            return found.instance
    return None


class Device:
    def __init__(self, link: Link, instance: int | None, address: Address) -> None:
        self.link, self.instance, self.address = link, instance, address
        self.batch = LARGEST_BATCH  # properties in one request; 1 means no ReadPropertyMultiple
        self._proven = self._largest = 1  # the largest answered: since it last shrank, and ever
        self._relearn_at = 0.0
        self._silences = 0
        self._queries: dict[tuple[Reference, ...], Query] = {}

    async def review_size(self) -> None:
        """A device that was only busy must not be read in small pieces for ever."""
        now = asyncio.get_running_loop().time()
        self.batch = max(self.batch, self._largest)
        if now >= self._relearn_at:
            self.batch, self._relearn_at = LARGEST_BATCH, now + RELEARN_PERIOD
            await self.learn_size()

    async def learn_size(self) -> None:
        (size,) = await self.read(
            (Reference(codec.device_object(self.instance), codec.MAX_APDU_LENGTH),)
        )
        if isinstance(size, int):
            self.batch = max(min(self.batch, size // BYTES_A_VALUE), 1)

    async def read(self, references: tuple[Reference, ...], *, again: bool = False) -> list[Value]:
        """A value or a PropertyError for each. `again` keeps the requests for next time."""
        values: list[Value] = []
        while len(values) < len(references):
            batch = references[len(values) : len(values) + self.batch]
            query = self._queries.get(batch) or Query(batch)
            if again:
                self._queries[batch] = query
            values += await self._read_batch(query)
        return values

    async def write(self, target: ObjectId, value: float | None, priority: int) -> None:
        """One try only: by the time of a second, the caller may want something else."""
        if value is not None and not math.isfinite(value):
            raise ValueError(f"{value} must never be written")
        request = codec.write_request(target, value, priority)
        await self.link.request(self.address, codec.WRITE, request, _acknowledgement, tries=1)

    async def _read_batch(self, query: Query) -> list[Value]:
        """No values at all means that the batch size has changed, or that it is worth a retry."""
        size = len(query.references)
        tries = TRIES if size <= self._proven else 1
        try:
            values = await self.link.request(
                self.address, query.service, query.request, query.decode, tries
            )
        except RefusedError as refusal:
            if size == 1:
                return [PropertyError(refusal.code if refusal.kind == "error" else 0)]
            if refusal.unknown_service or refusal.maybe_too_large:
                self._shrink(1 if refusal.unknown_service else size // 2)
                return []
            # Some devices fail a whole request for the sake of one unknown object.
            return [(await self.read((reference,)))[0] for reference in query.references]
        except NoAnswerError:
            if size == 1:
                raise
            if await instance_at(self.link, self.address, self.instance, TRIES) != self.instance:
                raise WrongDeviceError from None
            # It is alive. Once may be a lost packet; again and again, it is the size.
            self._silences += 1
            if self._silences >= (3 if size <= self._proven else 2):
                self._shrink(size // 2)
            return []
        if size > 1:
            self._proven, self._silences = max(self._proven, size), 0
            self._largest = max(self._largest, size)
        return values

    def _shrink(self, size: int) -> None:
        self.batch, self._proven, self._silences = size, 1, 0
        self._queries.clear()


def _acknowledgement(body: bytes) -> None:
    if body:
        raise GarbledError
