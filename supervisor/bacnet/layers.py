"""The library's link, network and transaction layers, bound to our sockets and our callbacks."""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from bacpypes3 import pdu as library
from bacpypes3.apdu import APDU, ConfirmedRequestPDU, UnconfirmedRequestPDU
from bacpypes3.app import DeviceInfoCache
from bacpypes3.appservice import ApplicationServiceAccessPoint
from bacpypes3.basetypes import Segmentation
from bacpypes3.comm import Server
from bacpypes3.ipv4.bvll import DistributeBroadcastToNetwork, RegisterForeignDevice, Result
from bacpypes3.ipv4.service import BIPNormal

from supervisor.site.addresses import Address, Endpoint, Station

LARGEST_APDU = 1476
MOST_WAITING = 4096  # datagrams; a flood past that is dropped


@lru_cache(maxsize=32768)
def _library_endpoint(peer: tuple[str, int]) -> Any:
    return library.IPv4Address(peer)  # slow to build


def to_library(address: Address) -> Any:
    if isinstance(address, Station):
        return library.RemoteStation(address.network, address.mac)
    return _library_endpoint((address.host, address.port))


def from_library(address: Any) -> Address:
    mac = bytes(address.addrAddr)
    if address.addrNet is not None:
        return Station(address.addrNet, mac)
    return Endpoint(socket.inet_ntoa(mac[:4]), int.from_bytes(mac[4:]))


class Datagrams(Server):
    """The bottom of the stack. It sends at once, so nothing of a cancelled request leaves late."""

    def __init__(self, sockets: list[socket.socket], broadcast: str | None) -> None:
        super().__init__()
        self._sockets, self._own = sockets, sockets[0].getsockname()
        self._broadcast = broadcast
        self._waiting: asyncio.Queue[tuple[bytes, tuple[str, int]]] = asyncio.Queue(MOST_WAITING)
        self.damaged = 0

    async def run(self) -> None:
        loop, destination = asyncio.get_running_loop(), _library_endpoint(self._own)
        for udp in self._sockets:
            loop.add_reader(udp, self._drain, udp)
        try:
            while True:
                data, peer = await self._waiting.get()
                try:
                    source = _library_endpoint(peer)
                    await self.response(library.PDU(data, source=source, destination=destination))
                except Exception:  # the library meets damage with errors of every kind
                    self.damaged += 1
        finally:
            for udp in self._sockets:
                loop.remove_reader(udp)

    async def indication(self, pdu: Any) -> None:
        if pdu.pduDestination.addrType != library.Address.localBroadcastAddr:
            mac = pdu.pduDestination.addrAddr
            peer = socket.inet_ntoa(mac[:4]), int.from_bytes(mac[4:])
        elif self._broadcast:
            peer = self._broadcast, self._own[1]
        else:
            return
        with suppress(OSError):  # a network that is down is one more way to get no answer
            self._sockets[0].sendto(pdu.pduData, peer)

    def _drain(self, udp: socket.socket) -> None:
        with suppress(OSError, asyncio.QueueFull):
            for _ in range(256):
                data, peer = udp.recvfrom(2048)
                if peer != self._own:  # our own broadcasts come back
                    self._waiting.put_nowait((data, peer))


class IpLink(BIPNormal):
    """BACnet/IP, with broadcasts sent through a BBMD where there is one."""

    def __init__(self, bbmd: Endpoint | None) -> None:
        super().__init__()
        self._bbmd = None if bbmd is None else to_library(bbmd)
        self.registered = asyncio.Event()

    async def register(self, lifetime: int) -> None:
        await self.request(RegisterForeignDevice(lifetime, destination=self._bbmd))

    async def indication(self, pdu: Any) -> None:
        if self._bbmd and pdu.pduDestination.addrType == library.Address.localBroadcastAddr:
            await self.request(DistributeBroadcastToNetwork(pdu, destination=self._bbmd))
        else:
            await super().indication(pdu)

    async def confirmation(self, lpdu: Any) -> None:
        if not isinstance(lpdu, Result):
            await super().confirmation(lpdu)
        elif self._bbmd and lpdu.pduSource == self._bbmd and lpdu.bvlciResultCode == 0:
            self.registered.set()


class Transactions(ApplicationServiceAccessPoint):
    """Hands replies and requests up undecoded, and leaves deadlines and retries to the caller."""

    def __init__(
        self, on_reply: Callable[[Any], None], on_request: Callable[[Any], Awaitable[None]]
    ) -> None:
        super().__init__(None, DeviceInfoCache())
        self._on_reply, self._on_request = on_reply, on_request
        self.apduTimeout = 0  # no timer
        self.maxApduLengthAccepted = LARGEST_APDU
        self.segmentationSupported = Segmentation.segmentedReceive
        self.maxSegmentsAccepted = 16

    async def confirmation(self, pdu: Any) -> None:
        if pdu.pduData[0] >> 4 in (ConfirmedRequestPDU.pduType, UnconfirmedRequestPDU.pduType):
            await self._on_request(APDU.decode(pdu))
        else:
            await super().confirmation(pdu)

    async def sap_response(self, apdu: Any) -> None:
        self._on_reply(apdu)
