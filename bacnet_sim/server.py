"""Serves a plant's devices over UDP, keeps the plant in step with the clock, and breaks things."""

import asyncio
import socket
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from ipaddress import IPv4Address
from typing import Self

from bacnet_sim.device import Device
from bacnet_sim.faults import OF_OBJECTS, PHYSICAL, Fault
from bacnet_sim.objects import PointObject
from bacnet_sim.plant import Plant
from bacnet_sim.port import Peer, Port, Trunk
from bacnet_sim.transactions import Transactions

OPERATOR_PRIORITY = 8
SHORTEST_TICK = 0.05  # s of real time between steps while nobody asks
SHORTEST_STEP = 0.1  # s of the plant's time


class Server:
    """Use as `async with Server(plant, devices) as server:`."""

    def __init__(
        self,
        plant: Plant,
        devices: Iterable[Device],
        *,
        speed: float = 1.0,
        bbmd: Peer | None = None,
        broadcast_host: str | None = None,
        supervisor: tuple[Peer, int] | None = None,
        seed: int = 0,
    ) -> None:
        """`supervisor` is its address and priority, which a few faults are aimed at."""
        self.plant, self.speed = plant, speed
        self.ports: dict[Peer, Port] = {}
        self.stations: dict[Device, Transactions] = {}
        self._broadcast_host, self._supervisor, self._seed = broadcast_host, supervisor, seed
        self._owners: dict[str, list[tuple[Device, PointObject]]] = {}
        self._undo: dict[tuple[str, Fault], Callable[[], object]] = {}
        for device in devices:
            self._attach(device)
            for point in device.objects.values():
                owner = point.signals.names[point.index]
                self._owners.setdefault(owner, []).append((device, point))
        self.bbmd = None if bbmd is None else self._port(bbmd)
        if self.bbmd:
            self.bbmd.subnet = [address for address in self.ports if address != bbmd]

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        self._origin = self._loop.time() - self.plant.time / self.speed
        for port in self.ports.values():
            try:
                port.open()
            except OSError as error:
                self._close()
                raise OSError(error.errno, error.strerror, "{}:{}".format(*port.address)) from None
        self.plant.advance(0)
        self._ticker = asyncio.create_task(self._tick())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._ticker.cancel()
        with suppress(asyncio.CancelledError):
            await self._ticker
        for name, fault in list(self._undo):
            if fault is Fault.PORT_TAKEN:
                self.clear(name, fault)
        self._close()
        self.plant.close()

    def device(self, owner: str) -> Device:
        """The device of the zone or air handler with this name."""
        return self._owners[owner][0][0]

    def point(self, owner: str, role: str = "flow_setpoint") -> PointObject:
        return next(point for _, point in self._owners[owner] if point.role == role)

    def commands(self, priority: int) -> dict[tuple[str, str], float]:
        """Every filled slot at a priority, by owner and role."""
        return {
            (owner, point.role): value
            for owner, pairs in self._owners.items()
            for _, point in pairs
            if (value := point.slots[priority - 1]) is not None
        }

    def catch_up(self) -> float:
        behind = (self._loop.time() - self._origin) * self.speed - self.plant.time
        if behind >= SHORTEST_STEP:
            self.plant.advance(behind)
        return self.plant.time

    def switch(self, owner: str, fault: Fault, value: float | None = None) -> None:
        """Turns a fault on, for the zone or air handler with this name."""
        self.clear(owner, fault)
        value = fault.default if value is None else value
        device, point = self._owners[owner][0]
        if fault in PHYSICAL:
            self.plant.faults[point.index, fault] = value
            self._undo[owner, fault] = lambda: self.plant.faults.pop((point.index, fault))
            return
        faults = point.faults if fault in OF_OBJECTS else device.faults
        faults[fault] = value
        undo = self._take_effect(owner, fault, value)
        self._undo[owner, fault] = lambda: (faults.pop(fault, None), undo and undo())

    def clear(self, owner: str, fault: Fault) -> None:
        if undo := self._undo.pop((owner, fault), None):
            undo()

    def _take_effect(self, owner: str, fault: Fault, value: float) -> Callable[[], object] | None:
        """Does what a fault does beyond being looked up, and returns how to undo that."""
        device, (peer, priority) = self.device(owner), self._supervisor or (("", 0), 12)
        if fault in (Fault.OPERATOR_OVERRIDE, Fault.FOREIGN_COMMAND):
            priority = OPERATOR_PRIORITY if fault is Fault.OPERATOR_OVERRIDE else priority
            self.point(owner).command(priority, value)
            return lambda: self.point(owner).command(priority, None)
        if fault is Fault.REBOOT:
            self._loop.call_later(value / self.speed, self.clear, owner, fault)
            return self._reboot(device)
        if fault is Fault.SLOW_TRUNK and device.network is not None:
            trunk = self.ports[device.address].trunks[device.network]
            trunk.reads_per_second = value
            return lambda: setattr(trunk, "reads_per_second", None)
        if fault in (Fault.MOVES, Fault.TWIN):
            return self._move(device, leave_twin=fault is Fault.TWIN)
        if fault is Fault.BBMD_OUTAGE and (bbmd := self.bbmd):
            bbmd.foreign.clear()
            bbmd.bbmd_down = True
            return lambda: setattr(bbmd, "bbmd_down", False)
        if fault is Fault.PORT_TAKEN and self._supervisor and IPv4Address(peer[0]).is_loopback:
            squatter = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            with suppress(OSError):  # the supervisor got there first
                squatter.bind(peer)
            return squatter.close
        return None

    def _reboot(self, device: Device) -> Callable[[], object] | None:
        for point in filter(lambda point: point.writable, device.objects.values()):
            for priority in range(1, 17):
                point.command(priority, None)
        port = self.ports[device.address]
        if port.trunks:
            return None
        port.close()  # so that the kernel answers with ICMP errors
        return lambda: None if self._ticker.done() else port.open()

    def _move(self, device: Device, *, leave_twin: bool) -> Callable[[], object]:
        """Puts the device, or its twin, at a free address, from which it announces itself."""
        if leave_twin:
            device = replace(device, faults={})
        else:
            self._detach(device)
        home = device.address, device.mac
        if device.network is None:
            port = self._new_port((device.address[0], 0))
            port.open()
            self.ports[port.address], device.address = port, port.address
            if self.bbmd and self.bbmd.subnet is not None:
                self.bbmd.subnet.append(port.address)
        else:
            taken = self.ports[device.address].trunks[device.network].stations
            device.mac = next(bytes([n]) for n in range(254, -1, -1) if bytes([n]) not in taken)
        self._attach(device)
        if self._supervisor:
            self.ports[device.address].announce(self.stations[device], self._supervisor[0])

        def undo() -> None:
            self._detach(device)
            device.address, device.mac = home
            if not leave_twin:
                self._attach(device)

        return undo

    def _new_port(self, address: Peer) -> Port:
        port = Port(address, self.catch_up)
        port.broadcast_host = self._broadcast_host
        return port

    def _port(self, address: Peer) -> Port:
        return self.ports.get(address) or self.ports.setdefault(address, self._new_port(address))

    def _attach(self, device: Device) -> None:
        station = self.stations[device] = Transactions(device, self._seed)
        port = self._port(device.address)
        if device.network is None:
            port.local = station
        else:
            port.trunks.setdefault(device.network, Trunk()).stations[device.mac] = station

    def _detach(self, device: Device) -> None:
        port = self.ports[device.address]
        if device.network is None:
            port.local = None
        else:
            del port.trunks[device.network].stations[device.mac]

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(max(self.plant.longest_step / self.speed, SHORTEST_TICK))
            self.catch_up()

    def _close(self) -> None:
        for port in self.ports.values():
            port.close()
