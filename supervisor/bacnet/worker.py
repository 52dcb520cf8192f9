"""Everything that we say to one device, one request at a time and in a safe order."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

from supervisor.bacnet import codec
from supervisor.bacnet.binding import Binding
from supervisor.bacnet.channel import Channel
from supervisor.bacnet.codec import Reference
from supervisor.bacnet.device import Device, WrongDeviceError, identity_of
from supervisor.bacnet.failures import RequestError
from supervisor.bacnet.slot import Slot
from supervisor.bacnet.trail import Trail
from supervisor.safety.readings import Status
from supervisor.site.addresses import Station
from supervisor.site.roles import SLOW_PERIOD, SLOW_ROLES

UNITS_PERIOD = 600.0  # s; a box that is reprogrammed may change its units
RETRY_GAP = 2.0  # s
IDENTITY_LASTS = 10.0  # s; after that, it is asked again before a write
PATIENT_ROUNDS = 3  # failed rounds after which a device is asked less often


class Worker:
    """Only the latest wish for a slot is ever sent, so no stale write can follow a release."""

    def __init__(self, binding: Binding, clock: Callable[[], float]) -> None:
        self.binding, self._clock = binding, clock
        self.channels: list[Channel] = []
        self.slots: list[Slot] = []
        self._trail = Trail(binding, self.slots)
        self.tried = asyncio.Event()  # set after the first round, whatever came of it
        self.polls = 0
        self._device: Device | None = None  # while we are in touch
        self._wake = asyncio.Event()
        self._poll_wanted = False
        self.failed_rounds = 0
        self._identified_at = self._units_at = self._slow_at = -float("inf")
        self._plans: dict[bool, tuple[list[Channel], tuple[Reference, ...]]] = {}

    def wake(self) -> None:
        self._wake.set()

    def request_poll(self) -> None:
        self._poll_wanted = True
        self._wake.set()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._wake.clear()
            done = await self.round()
            self.tried.set()
            if self.failed_rounds > PATIENT_ROUNDS:
                await asyncio.sleep(RETRY_GAP)
            retry = None if done else loop.call_later(RETRY_GAP, self.wake)
            await self._wake.wait()
            if retry:
                retry.cancel()

    async def round(self) -> bool:
        """Releases, polls and writes what is due. False if anything is left to do."""
        try:
            device = self._device = self._device or await self._meet()
            await self._release(device)
            if self._poll_wanted and self.channels:
                await self._poll(device)
            for slot in self.slots:
                if slot.needs_write and not self.binding.has_twin:
                    await self._confirm_identity(device, IDENTITY_LASTS)
                    await slot.write(device)
            self.failed_rounds = 0
        except RequestError as error:
            self._device, self._poll_wanted = None, True
            self.failed_rounds += 1
            if isinstance(error, WrongDeviceError):
                self._report(Status.WRONG_DEVICE)
        for channel in self.channels:
            channel.publish_slot()
        return not self.failed_rounds and not any(slot.needs_release for slot in self.slots)

    async def claim_all(self, deadline: float) -> None:
        if self.slots and await self._persist(self._meet_once, deadline) and self._device:
            for slot in self.slots:
                if slot.claim is None:
                    slot.claim, slot.suspected = slot.claim_on(self._device), True

    async def release_all(self, deadline: float) -> None:
        """Keeps trying until every slot is proved empty or the loop's clock passes `deadline`."""
        self.channels = []
        for slot in self.slots:
            slot.want(None)
            slot.hurry()
        if any(slot.claim for slot in self.slots):
            await self._persist(self.round, deadline)

    async def _persist(self, attempt: Callable[[], Awaitable[bool]], deadline: float) -> bool:
        loop = asyncio.get_running_loop()
        while not await attempt():
            if loop.time() >= deadline:
                return False
            await asyncio.sleep(RETRY_GAP / 8)
        return True

    async def _meet_once(self) -> bool:
        with suppress(RequestError):
            self._device = await self._meet()
        return self._device is not None

    async def _meet(self) -> Device:
        device = await self.binding.find()
        self._identified_at = asyncio.get_running_loop().time()
        self._units_at = self._slow_at = -float("inf")  # it may come back reprogrammed
        await self._trail.follow(device)
        for slot in self.slots:
            slot.hurry()
        return device

    async def _confirm_identity(self, device: Device, lasts: float) -> None:
        loop = asyncio.get_running_loop()
        if loop.time() - self._identified_at > lasts:
            await self.binding.confirm(device)
            self._identified_at = loop.time()

    async def _release(self, device: Device) -> None:
        for slot in self.slots:
            if slot.claim and slot.needs_release:
                await self._confirm_identity(device, RETRY_GAP)
                # If the instance still answers where we wrote to it, that is the one that holds.
                there = slot.claim.address
                moved = there != device.address and await self.binding.answers_at(there)
                await slot.release(Device(device.link, device.instance, there) if moved else device)

    async def _poll(self, device: Device) -> None:
        loop = asyncio.get_running_loop()
        self._poll_wanted = False
        if loop.time() - self._units_at > UNITS_PERIOD:
            await self._read_units(device)
        await self._trail.look_back(device)
        await self.binding.check_for_twin(device)
        scarce = isinstance(device.address, Station) or device.batch == 1
        whole = not scarce or self._clock() - self._slow_at >= SLOW_PERIOD
        channels, references = self._plans.get(whole) or self._plan(whole)
        values = iter(await device.read(references, again=True))
        # Last in the request, so that a swap of devices in mid-poll is caught too.
        taken = [[next(values) for _ in channel.references] for channel in channels]
        if next(values) != codec.device_object(device.instance):
            raise WrongDeviceError
        now = self._clock()
        self._identified_at, self._slow_at = loop.time(), now if whole else self._slow_at
        for channel, its_values in zip(channels, taken, strict=True):
            await channel.take(device, its_values, now)
        if any(slot.was_emptied for slot in self.slots):  # and so may one that has restarted
            await self._read_units(device)
        if self.binding.has_twin:
            self._report(Status.DUPLICATE_DEVICE)
        self.polls += 1

    def _plan(self, whole: bool) -> tuple[list[Channel], tuple[Reference, ...]]:
        channels = [
            channel
            for channel in self.channels
            if whole or channel.slot or channel.point.role not in SLOW_ROLES
        ]
        references = [reference for channel in channels for reference in channel.references]
        self._plans[whole] = channels, (*references, identity_of(self.binding.instance))
        return self._plans[whole]

    async def _read_units(self, device: Device) -> None:
        await device.review_size()
        asking = [channel for channel in self.channels if channel.asks_unit]
        wanted = tuple(Reference(channel.point.spec.object, codec.UNITS) for channel in asking)
        for channel, code in zip(asking, await device.read(wanted), strict=True):
            channel.take_unit(code)
        known = all(channel.unit for channel in asking)
        # A unit that could not be had is asked for again within the minute.
        self._units_at = asyncio.get_running_loop().time() - (0 if known else 0.9 * UNITS_PERIOD)

    def _report(self, status: Status) -> None:
        self._slow_at = -float("inf")
        for channel in self.channels:
            channel.report(status, self._clock())
