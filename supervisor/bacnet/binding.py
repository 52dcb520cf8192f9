"""Keeps an instance bound to the right address, and knows when that is in doubt."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import structlog

from supervisor.bacnet.device import Device, WrongDeviceError, instance_at
from supervisor.bacnet.directory import Directory
from supervisor.bacnet.failures import NoAnswerError
from supervisor.bacnet.link import TRIES, Link
from supervisor.site.addresses import Address

SEARCH_GAPS = (2.0, 60.0)  # s between looks for a lost device, doubling from one to the other
TWIN_CHECK = 60.0  # s
MOST_RIVALS = 4

log = structlog.get_logger()


class Binding:
    def __init__(
        self,
        link: Link,
        directory: Directory,
        on_found: Callable[[int, Address], None],
        instance: int | None,
        address: Address | None,
    ) -> None:
        self._link, self._directory, self._on_found = link, directory, on_found
        self.instance = instance
        self.device = None if address is None else Device(link, instance, address)
        self.has_twin = False
        self._rivals: dict[Address, None] = {}  # other addresses that claim the instance
        self._search_at, self._search_gap = 0.0, SEARCH_GAPS[0]
        self._twin_check_at = 0.0

    def hear(self, address: Address) -> bool:
        """Notes a claim to the instance, and tells whether it is news."""
        known = address in self._rivals or (self.device and address == self.device.address)
        if known or len(self._rivals) >= MOST_RIVALS:
            return False
        self._rivals[address], self._twin_check_at = None, 0.0
        return True

    def disown(self, address: Address, home: Address) -> None:
        """What answers at `address` is not our device after all."""
        self._twins.add(address)
        self.device = Device(self._link, self.instance, home)

    @property
    def _twins(self) -> set[Address]:
        return self._link.twins[self.instance]

    async def find(self) -> Device:
        """The device, its identity just confirmed. Raises NoAnswerError or WrongDeviceError."""
        failure: Exception = NoAnswerError()
        if self.device:
            try:
                return await self.confirm(self.device, tries=1)
            except (NoAnswerError, WrongDeviceError) as error:
                failure = error
        now = asyncio.get_running_loop().time()
        if self.instance is not None and now >= self._search_at:
            self._directory.look_for(self.instance)
            self._search_at = now + self._search_gap
            self._search_gap = min(2 * self._search_gap, SEARCH_GAPS[1])
            if not self.device:  # give every claimant time to answer, not just the quickest
                await asyncio.sleep(self._link.settings.timeout / 2)
        for address in [rival for rival in self._rivals if rival not in self._twins]:
            if await self.answers_at(address):
                return await self._move_to(address)
            self._rivals.pop(address, None)
        raise failure

    async def confirm(self, device: Device, tries: int = TRIES) -> Device:
        found = await instance_at(self._link, device.address, self.instance, tries)
        if found is None or self.instance not in (None, found):
            if found is not None:
                self._on_found(found, device.address)
            raise WrongDeviceError
        self.instance = device.instance = found
        self._search_at, self._search_gap = 0.0, SEARCH_GAPS[0]
        return device

    async def check_for_twin(self, device: Device) -> None:
        now = asyncio.get_running_loop().time()
        if not self._rivals or now < self._twin_check_at:
            return
        self._twin_check_at = now + TWIN_CHECK
        answering = [address for address in list(self._rivals) if await self.answers_at(address)]
        if answering:
            self._twin_check_at = 0.0  # if the device is gone, it has moved
            await self.confirm(device)
            self._twin_check_at = now + TWIN_CHECK
        self._twins.update(answering)
        self._rivals, self.has_twin = dict.fromkeys(answering), bool(answering)

    async def answers_at(self, address: Address, tries: int = 2) -> bool:
        with suppress(NoAnswerError):
            return await instance_at(self._link, address, self.instance, tries) == self.instance
        return False

    async def _move_to(self, address: Address) -> Device:
        if self.device:
            with suppress(NoAnswerError, WrongDeviceError):  # one lost packet is not a move
                return await self.confirm(self.device)
            old = str(self.device.address)
            log.warning("device has moved", device=self.instance, old=old, new=str(address))
        self._rivals.pop(address, None)
        self.device = Device(self._link, self.instance, address)
        return self.device
