"""Follows our slots when a device seems to have moved.

A silent device with a twin elsewhere looks just like one that has moved. So the old address is
watched for a day, and what we left there is released if it ever answers again.
"""

import asyncio

from supervisor.bacnet.binding import TWIN_CHECK, Binding
from supervisor.bacnet.device import Device
from supervisor.bacnet.failures import NoAnswerError
from supervisor.bacnet.slot import Claim, Slot

WATCH = 86400.0  # s


class Trail:
    def __init__(self, binding: Binding, slots: list[Slot]) -> None:
        self._binding, self._slots = binding, slots
        self._left: dict[Claim, tuple[Slot, float]] = {}  # with the slot that left it, and when
        self._look_at = 0.0

    async def follow(self, device: Device) -> None:
        """Raises NoAnswerError if the device at the new address is plainly another."""
        for slot in self._slots:
            old = slot.claim
            if (
                not old
                or old.address == device.address
                or await self._binding.answers_at(old.address)
            ):
                continue
            if not await slot.move_to(device):
                self._binding.disown(device.address, old.address)
                raise NoAnswerError
            self._left[old] = slot, asyncio.get_running_loop().time()

    async def look_back(self, device: Device) -> None:
        now = asyncio.get_running_loop().time()
        if not self._left or now < self._look_at:
            return
        self._look_at = now + TWIN_CHECK
        for claim, (slot, since) in list(self._left.items()):
            if claim.address == device.address or now > since + WATCH:
                del self._left[claim]
            elif await self._binding.answers_at(claim.address, tries=1):
                self._binding.hear(claim.address)
                self._slots.append(await slot.stray(claim))
                del self._left[claim]
