"""One UDP address: a device, a router to networks of devices, a BBMD, or all three.

It follows ASHRAE 135's annex J for the link and clause 6 for the network layer.
"""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from bacnet_sim.faults import Fault
from bacnet_sim.transactions import Transactions
from bacnet_sim.wire import MalformedError, Scanner

Peer = tuple[str, int]

RESULT, FORWARDED, REGISTER, DISTRIBUTE, UNICAST, BROADCAST = 0x00, 0x04, 0x05, 0x09, 0x0A, 0x0B
EVERY_NETWORK = 0xFFFF
WHO_IS_ROUTER = 0
REGISTRATION_GRACE = 30.0  # s
BYTE_TIME = 10 / 38_400  # s on an MS/TP trunk
ROUTER_QUEUE = 1.0  # s of traffic that a router holds before it drops frames


def _frame(function: int, content: bytes) -> bytes:
    return bytes([0x81, function]) + (len(content) + 4).to_bytes(2) + content


@dataclass
class Trunk:
    """A network behind a router."""

    stations: dict[bytes, Transactions] = field(default_factory=dict)
    reads_per_second: float | None = None  # None: as fast as IP
    busy_until: float = 0.0
    dropped: int = 0

    def delay(self, size: int, now: float) -> float | None:
        """How long an exchange of `size` bytes waits and takes; None if it is dropped."""
        if self.reads_per_second is None:
            return 0.0
        if self.busy_until - now > ROUTER_QUEUE:
            self.dropped += 1
            return None
        # A single read is about 30 bytes; the rest of its time goes in passing the token.
        duration = 1 / self.reads_per_second + (size - 30) * BYTE_TIME
        self.busy_until = max(self.busy_until, now) + duration
        return self.busy_until - now


class Port:
    def __init__(self, address: Peer, catch_up: Callable[[], float]) -> None:
        """`catch_up` brings the plant to the present and returns its time."""
        self.address = address
        self.local: Transactions | None = None
        self.trunks: dict[int, Trunk] = {}
        self.broadcast_host: str | None = None
        # For a BBMD: who stands in for a broadcast on loopback, and who has registered.
        self.subnet: list[Peer] | None = None
        self.foreign: dict[Peer, float] = {}
        self.bbmd_down = False
        self._catch_up = catch_up
        self._sockets: list[socket.socket] = []

    def open(self) -> None:
        """Raises OSError if the address cannot be had."""
        self._loop = asyncio.get_running_loop()
        for host in filter(None, (self.address[0], self.broadcast_host)):
            udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._sockets.append(udp)
            udp.setblocking(False)
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, bool(self.broadcast_host))
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, host == self.broadcast_host)
            udp.bind((host, self.address[1]))
            self.address = self._sockets[0].getsockname()
            self._loop.add_reader(udp, self._drain, udp)

    def close(self) -> None:
        while self._sockets:
            self._loop.remove_reader(udp := self._sockets.pop())
            udp.close()

    def announce(self, station: Transactions, peer: Peer) -> None:
        """An I-Am that nobody asked for, as after a restart."""
        self._deliver(station, b"\x10\x08", peer, b"", to_all=True)

    def _drain(self, udp: socket.socket) -> None:
        for _ in range(64):
            try:
                datagram, peer = udp.recvfrom(2048)
            except OSError:
                return
            with suppress(MalformedError):
                self._receive(datagram, peer)

    def _send(self, datagram: bytes, peer: Peer) -> None:
        with suppress(OSError, IndexError):  # a delayed reply may find the port closed
            self._sockets[0].sendto(datagram, peer)

    def _receive(self, datagram: bytes, peer: Peer) -> None:
        if len(datagram) < 6 or datagram[:4] != _frame(datagram[1], datagram[4:])[:4]:
            raise MalformedError
        function, content = datagram[1], datagram[4:]
        is_bbmd = self.subnet is not None and not self.bbmd_down
        if function == REGISTER and not self.bbmd_down:
            lifetime = int.from_bytes(content) + REGISTRATION_GRACE
            self.foreign[peer] = self._loop.time() + lifetime * is_bbmd
            self._send(_frame(RESULT, b"\x00\x00" if is_bbmd else b"\x00\x30"), peer)
        elif function == DISTRIBUTE and not self.bbmd_down:
            if self.foreign.get(peer, 0.0) <= self._loop.time():
                self._send(_frame(RESULT, b"\x00\x60"), peer)
                return
            everyone = [(self.broadcast_host, self.address[1])] if self.broadcast_host else None
            self._forward(content, peer, everyone or self.subnet or [])
            self._route(content, peer, to_all=True)
        elif function == FORWARDED and peer != self.address and len(content) > 6:
            origin = socket.inet_ntoa(content[:4]), int.from_bytes(content[4:6])
            self._route(content[6:], origin, to_all=True)
        elif function in (UNICAST, BROADCAST):
            if function == BROADCAST and is_bbmd:
                now = self._loop.time()
                self._forward(content, peer, [p for p, end in self.foreign.items() if end > now])
            if peer != self.address:
                self._route(content, peer, to_all=function == BROADCAST)

    def _forward(self, npdu: bytes, origin: Peer, peers: list[Peer]) -> None:
        for peer in peers:
            source = socket.inet_aton(origin[0]) + origin[1].to_bytes(2)
            self._send(_frame(FORWARDED, source + npdu), peer)

    def _route(self, npdu: bytes, peer: Peer, *, to_all: bool) -> None:
        scanner = Scanner(npdu)
        version, control = scanner.take(2)
        network, mac, source = None, b"", b""
        if control & 0x20:
            network, mac = int.from_bytes(scanner.take(2)), scanner.take(scanner.take(1)[0])
        if control & 0x08:
            source = scanner.take(3)
            source += scanner.take(source[2])
        scanner.take(network is not None)  # the hop count
        if version != 1:
            return
        if control & 0x80:
            if scanner.take(1)[0] == WHO_IS_ROUTER:
                self._i_am_router(npdu[scanner.position :], peer, to_all)
            return
        stations = [self.local] if network in (None, EVERY_NETWORK) else []
        if network == EVERY_NETWORK:
            stations += [item for trunk in self.trunks.values() for item in trunk.stations.values()]
        elif network in self.trunks:
            trunk = self.trunks[network]
            stations += [trunk.stations.get(mac)] if mac else trunk.stations.values()
        for station in filter(None, stations):
            self._deliver(station, npdu[scanner.position :], peer, source, to_all=to_all)

    def _i_am_router(self, asked: bytes, peer: Peer, to_all: bool) -> None:
        known = [n.to_bytes(2) for n in self.trunks if asked in (b"", n.to_bytes(2))]
        if known:
            self._send(*self._addressed(b"\x01\x80\x01" + b"".join(known), peer, to_all))

    def _addressed(self, npdu: bytes, peer: Peer, to_all: bool) -> tuple[bytes, Peer]:
        if to_all and self.broadcast_host:
            return _frame(BROADCAST, npdu), (self.broadcast_host, self.address[1])
        return _frame(UNICAST, npdu), peer

    def _deliver(
        self, station: Transactions, apdu: bytes, peer: Peer, source: bytes, *, to_all: bool
    ) -> None:
        device, now = station.device, self._loop.time()
        if Fault.OFFLINE in device.faults or Fault.REBOOT in device.faults:
            return
        if station.chance(Fault.PACKET_LOSS):
            return
        if now < station.busy_until:
            station.collisions += 1
            return
        reply = station.answer(apdu, self._catch_up())
        if reply is None or station.chance(Fault.PACKET_LOSS):
            return
        delay: float | None = device.faults.get(Fault.ONE_AT_A_TIME, 0.0)
        station.busy_until = now + (delay or 0.0)
        origin = b""
        if device.network is not None:
            origin = device.network.to_bytes(2) + bytes([len(device.mac)]) + device.mac
            trunk, asked = self.trunks[device.network], not apdu[0] & 0xF0
            on_trunk = trunk.delay(len(apdu) + len(reply), now) if asked else 0.0
            delay = None if on_trunk is None else max(on_trunk, delay or 0.0)
        control = 0x20 * bool(source) | 0x08 * bool(origin)
        npdu = bytes([1, control]) + source + origin + b"\xff" * bool(source) + reply
        datagram, peer = self._addressed(npdu, peer, to_all)
        if station.chance(Fault.DAMAGED_REPLIES):
            datagram = station.damaged(datagram)
        if delay:
            self._loop.call_later(delay, self._send, datagram, peer)
        elif delay is not None:
            self._send(datagram, peer)
