"""Our slot in one priority array: brought to what the cycle wants, and proved empty afterwards."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

from supervisor.bacnet import codec, failures
from supervisor.bacnet.codec import Reference, Value
from supervisor.bacnet.device import Device
from supervisor.bacnet.failures import NoAnswerError, PropertyError, RefusedError
from supervisor.bacnet.link import TRIES
from supervisor.safety.readings import Status
from supervisor.site.addresses import Address, ObjectId

MOST_FAILED_WRITES = 8  # in a row; lost packets alone will not get there
LATEST_LANDING = 60.0  # s past its time-out in which a lost write may yet turn up
MOST_LOSSES = 3  # polls in a row that find a write gone
RELEASE_GAPS = (1.0, 600.0)  # s between failed releases, doubling: each may be an EEPROM write
_FINAL = (failures.WRITE_ACCESS_DENIED, failures.VALUE_OUT_OF_RANGE, failures.UNKNOWN_OBJECT)
_NO_SUCH_SLOT = (PropertyError(failures.UNKNOWN_OBJECT), PropertyError(failures.UNKNOWN_PROPERTY))


@dataclass(frozen=True)
class Claim:
    """A slot that we may hold."""

    device: int
    address: Address
    object: ObjectId
    priority: int
    zone: str = field(compare=False)

    def __str__(self) -> str:
        where = f"device {self.device} at {self.address}"
        return f"{self.zone}: {self.object} at priority {self.priority} on {where}"


class Ledger(Protocol):
    async def record(self, claim: Claim) -> bool:
        """True once the claim would survive a power cut."""

    def forget(self, claim: Claim) -> None: ...


def is_priority_array(value: Value) -> bool:
    return type(value) is tuple and len(value) == 16


class Slot:
    """Values are in the device's own unit."""

    def __init__(self, ledger: Ledger, target: ObjectId, priority: int, zone: str) -> None:
        self._ledger = ledger
        self.object, self.priority, self.zone = target, priority, zone
        # Told of each write, and with None of each proved release.
        self.on_sent: Callable[[float | None], None] = lambda _: None
        self.tolerance = 0.0  # devices round what they store
        self.wanted: float | None = None
        self.confirmed: float | None = None  # what the slot is known to hold, of ours
        self.claim: Claim | None = None  # while the slot may hold anything of ours
        self.kept = False  # held across a reload, until the new cycle has had its say
        self.occupied = True  # by anyone, at the last look
        self.trouble = Status.GOOD
        self.suspected = False  # claimed without any record that we ever wrote to it
        self._sent: deque[float | None] = deque(maxlen=2)
        self._unanswered: float | None = None  # a write that may have landed, or may yet
        self._in_doubt_until = self._release_at = 0.0
        self._release_gap = RELEASE_GAPS[0]
        self._failures = self._losses = 0

    @property
    def needs_release(self) -> bool:
        return self.claim is not None and self.wanted is None and not self.kept

    @property
    def needs_write(self) -> bool:
        free = self.claim is not None or not self.occupied
        return self.wanted not in (None, self.confirmed) and free and not self.trouble

    @property
    def was_emptied(self) -> bool:
        """By someone else: the device may have restarted."""
        return self._losses > 0 and self.confirmed is None and self.needs_write

    def want(self, value: float | None) -> None:
        self.wanted, self.kept = None if value is None else codec.as_sent(value), False
        if value is None and self.trouble is not Status.RELEASE_FAILED:
            self.trouble, self._failures, self._losses = Status.GOOD, 0, 0  # the cycle has seen it

    def inherit(self, claim: Claim, timeout: float) -> None:
        """Takes on an earlier run's claim, whose last write may still be on its way."""
        self.claim, self._in_doubt_until = claim, asyncio.get_running_loop().time() + timeout

    async def stray(self, claim: Claim) -> "Slot":
        """Another slot like this one, only to be released."""
        other = Slot(self._ledger, self.object, self.priority, self.zone)
        other.claim, other.on_sent = claim, self.on_sent
        await self._ledger.record(claim)
        return other

    async def move_to(self, device: Device) -> bool:
        """Moves the claim to a new address, unless the slot there holds somebody else's value."""
        found = await self._read(device)
        if found is not None and self._sent and not any(self._holds(found, v) for v in self._sent):
            return False
        await self._record(device)
        return True

    def fail(self, trouble: Status) -> None:
        """Only while we want the slot: it is by letting go that the cycle clears trouble."""
        if self.wanted is not None:
            self.trouble = trouble

    def hurry(self) -> None:
        """Forgets how long a failing release was to be left alone."""
        self._release_at, self._release_gap = 0.0, RELEASE_GAPS[0]

    async def observe(self, device: Device, found: Value) -> None:
        """Takes in what a read found in the slot."""
        self.occupied, late = found is not None, self._in_doubt_until + LATEST_LANDING
        if self._unanswered is not None and asyncio.get_running_loop().time() > late:
            self._unanswered = None
        if self._holds(found, self._unanswered) and found != self.confirmed:
            self.confirmed, self._unanswered, self._failures = self._unanswered, None, 0
            if self.claim is None:  # it landed after its release
                self.claim = self.claim_on(device)
                await self._ledger.record(self.claim)
        elif self._holds(found, self.confirmed):
            self._losses = 0
        elif self.confirmed is not None and self.wanted is not None:
            # Empty, as after a reboot, is written again. Anything else is not what we asked for.
            self.confirmed, self._losses = None, self._losses + 1
            if found is not None or self._losses >= MOST_LOSSES:
                self.fail(Status.SLOT_CHANGED)

    async def write(self, device: Device) -> None:
        if not await self._record(device):
            self.fail(Status.UNRECORDED)
            return
        for _ in range(TRIES):
            if self.needs_write:
                await self._write_once(device)

    async def release(self, device: Device) -> None:
        """Raises NoAnswerError if the device cannot be asked; other failures set `trouble`."""
        loop = asyncio.get_running_loop()
        if self.claim is None or loop.time() < self._release_at:
            return
        self.confirmed = None
        for _ in range(TRIES):
            answered = False
            with suppress(NoAnswerError):
                with suppress(RefusedError):
                    await device.write(self.object, None, self.priority)
                answered = True
            await asyncio.sleep(max(self._in_doubt_until - loop.time(), 0))
            # An acknowledgement proves nothing: some devices acknowledge and change nothing.
            found = await self._read(device)
            if found is None or (answered and self.suspected and found in _NO_SUCH_SLOT):
                self._ledger.forget(self.claim)
                self.claim, self.occupied, self.trouble = None, False, Status.GOOD
                self.hurry()
                self.on_sent(None)
                return
        self.trouble = Status.RELEASE_FAILED
        self._release_at = loop.time() + self._release_gap
        self._release_gap = min(2 * self._release_gap, RELEASE_GAPS[1])

    async def _write_once(self, device: Device) -> None:
        value, earlier = self.wanted, self._unanswered
        self._unanswered = value
        self._sent.append(value)
        self.on_sent(value)
        try:
            await device.write(self.object, value, self.priority)
        except RefusedError as refusal:
            self._unanswered = earlier
            final = refusal.kind == "error" and refusal.code in _FINAL
            self._failures += MOST_FAILED_WRITES if final else 1
        except (NoAnswerError, asyncio.CancelledError) as interruption:
            # It may still be on its way, and must not land after a release has been proved.
            self._in_doubt_until = asyncio.get_running_loop().time() + device.link.settings.timeout
            if isinstance(interruption, asyncio.CancelledError):
                raise
            found = await self._read(device)
            self._failures += 1
            if not isinstance(found, PropertyError):
                await self.observe(device, found)
        else:
            self.confirmed, self._unanswered, self._failures = value, None, 0
        if self._failures >= MOST_FAILED_WRITES:
            self.fail(Status.WRITE_REFUSED)

    async def _record(self, device: Device) -> bool:
        if not await self._ledger.record(claim := self.claim_on(device)):
            return False
        if self.claim and self.claim != claim:
            self._ledger.forget(self.claim)
        self.claim = claim
        return True

    async def _read(self, device: Device) -> Value:
        (array,) = await device.read((Reference(self.object, codec.PRIORITY_ARRAY),))
        if isinstance(array, tuple) and is_priority_array(array):
            found: Value = array[self.priority - 1]
            return found
        return array if isinstance(array, PropertyError) else codec.UNEXPECTED_TYPE

    def _holds(self, found: Value, value: float | None) -> bool:
        if value is None or not isinstance(found, int | float):
            return False
        return abs(found - value) <= self.tolerance

    def claim_on(self, device: Device) -> Claim:
        assert device.instance is not None, "identity is confirmed before anything is written"
        return Claim(device.instance, device.address, self.object, self.priority, self.zone)
