"""Requests with a deadline: one at a time for each device, and dead once cancelled."""

import asyncio
import random
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import structlog
from bacpypes3.apdu import AbortPDU, ConfirmedRequestPDU, ErrorPDU, RejectPDU
from bacpypes3.appservice import ABORTED, COMPLETED, ClientSSM
from bacpypes3.comm import bind
from bacpypes3.errors import CommuncationError
from bacpypes3.ipv4.bvll import BVLLCodec
from bacpypes3.netservice import NetworkServiceAccessPoint, NetworkServiceElement

from supervisor.bacnet import codec
from supervisor.bacnet.failures import GarbledError, NoAnswerError, RefusedError
from supervisor.bacnet.layers import Datagrams, IpLink, Transactions, to_library
from supervisor.bacnet.sockets import open_sockets
from supervisor.bacnet.trunks import IP_WINDOW, TRUNK_WINDOW, Trunk
from supervisor.errors import OperationError
from supervisor.site.addresses import Address, Station
from supervisor.site.schema import Bacnet

TRIES = 3
REGISTRATION_LIFETIME = 120  # s
REGISTRATION_PERIOD = 30.0  # s; unconditional, so no outage or restart of the BBMD is missed

Result = TypeVar("Result")
log = structlog.get_logger()


@dataclass
class _Peer:
    address: Any
    trunk: Trunk
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    # Not from zero, or a late reply to a run that has just died could pass for ours.
    invoke_id: int = field(default_factory=lambda: random.randrange(256))


class Link:
    """Use as `async with Link(settings) as link:`."""

    def __init__(self, settings: Bacnet) -> None:
        self.settings = settings
        self.listeners: list[Callable[[Any], Awaitable[None]]] = []  # of requests sent to us
        self.requests = self.unanswered = 0
        # By instance: addresses known to be another device's. Here, they outlast a reload.
        self.twins: dict[int | None, set[Address]] = defaultdict(set)
        self._peers: dict[Address, _Peer] = {}
        self._waiting: dict[tuple[int | None, bytes], asyncio.Future[Any]] = {}
        self._trunks: dict[int | None, Trunk] = defaultdict(lambda: Trunk(TRUNK_WINDOW))
        self._trunks[None] = Trunk(IP_WINDOW)
        for network, rate in settings.budgets.items():
            self._trunks[network] = Trunk(TRUNK_WINDOW, rate)

    async def __aenter__(self) -> Self:
        settings = self.settings
        self._sockets = open_sockets(settings.address)
        self.datagrams = Datagrams(self._sockets, settings.address.broadcast)
        self._ip = IpLink(settings.bbmd)
        bind(self._ip, BVLLCodec(), self.datagrams)
        network = self.network = NetworkServiceAccessPoint()
        bind(NetworkServiceElement(), network)
        network.bind(self._ip, address=to_library(settings.address))
        self._transactions = Transactions(self._on_reply, self._on_request)
        bind(self._transactions, network)
        for number in settings.routers:
            await self._restore_route(number)
        self._tasks = [asyncio.create_task(self.datagrams.run())]
        if settings.bbmd:
            await self._register()
            self._tasks.append(asyncio.create_task(self._stay_registered()))
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for udp in self._sockets:
            udp.close()

    async def request(
        self,
        address: Address,
        service: int,
        body: bytes,
        decode: Callable[[bytes], Result],
        tries: int = TRIES,
    ) -> Result:
        """Raises RefusedError or NoAnswerError. `decode` raises GarbledError to try again."""
        peer = self._peers.get(address) or self._add_peer(address)
        async with peer.turn:
            # Every try has the same number, so a slow reply to the first still counts.
            peer.invoke_id = (peer.invoke_id + 1) % 256
            for _ in range(tries):
                give_back = await peer.trunk.admit()
                self.requests += 1
                try:
                    return decode(_body(await self._exchange(peer, service, body), service))
                except (TimeoutError, GarbledError, CommuncationError):
                    self.unanswered += 1
                finally:
                    give_back()
        if isinstance(address, Station) and address.network in self.settings.routers:
            await self._restore_route(address.network)
        raise NoAnswerError

    async def send(self, apdu: Any) -> None:
        """Sends an encoded APDU that expects no reply."""
        with suppress(CommuncationError):
            await self._transactions.request(apdu)

    def lift_budgets(self) -> None:
        """For releasing, which must not wait for politeness."""
        for trunk in self._trunks.values():
            trunk.gap = 0.0

    async def _restore_route(self, number: int) -> None:
        """The library lets any router that announces itself replace ours, for ever."""
        router = to_library(self.settings.routers[number])
        await self.network.router_info_cache.update_path_info(None, router, {number})

    def _add_peer(self, address: Address) -> _Peer:
        network = address.network if isinstance(address, Station) else None
        return self._peers.setdefault(address, _Peer(to_library(address), self._trunks[network]))

    async def _exchange(self, peer: _Peer, service: int, body: bytes) -> Any:
        request = ConfirmedRequestPDU(service, peer.invoke_id, body)
        transaction = ClientSSM(self._transactions, peer.address)
        self._transactions.clientTransactions.append(transaction)
        key = peer.address.addrNet, peer.address.addrAddr
        reply = self._waiting[key] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(self.settings.timeout):
                await transaction.indication(request)
                return await reply
        finally:
            del self._waiting[key]
            if transaction.state not in (COMPLETED, ABORTED):
                transaction.set_state(ABORTED)

    def _on_reply(self, apdu: Any) -> None:
        reply = self._waiting.get((apdu.pduSource.addrNet, apdu.pduSource.addrAddr))
        if reply and not reply.done():
            reply.set_result(apdu)

    async def _on_request(self, apdu: Any) -> None:
        for listener in self.listeners:
            await listener(apdu)

    async def _register(self) -> bool:
        self._ip.registered.clear()
        await self._ip.register(REGISTRATION_LIFETIME)
        with suppress(TimeoutError):
            async with asyncio.timeout(self.settings.timeout):
                await self._ip.registered.wait()
        return self._ip.registered.is_set()

    async def _stay_registered(self) -> None:
        registered, reported = self._ip.registered.is_set(), True
        while True:
            if registered != reported:
                report = log.info if registered else log.warning
                event = (
                    "registered with the BBMD" if registered else "the BBMD does not register us"
                )
                report(event, bbmd=str(self.settings.bbmd))
            await asyncio.sleep(REGISTRATION_PERIOD if registered else REGISTRATION_PERIOD / 6)
            reported, registered = registered, await self._register() or await self._register()


@asynccontextmanager
async def first_link(choices: Sequence[Bacnet]) -> AsyncIterator[Link]:
    """A link by the first of `choices` that opens, on a spare port if its own is taken."""
    attempts = [
        replace(settings, address=replace(settings.address, port=port))
        for settings in choices
        for port in (settings.address.port, 0)
    ]
    failures = []
    async with AsyncExitStack() as stack:
        for settings in attempts:
            try:
                link = await stack.enter_async_context(Link(settings))
                break
            except OperationError as error:
                failures.append(error)
        else:
            raise failures[0]
        yield link


def _body(reply: Any, service: int) -> bytes:
    if isinstance(reply, RejectPDU):
        raise RefusedError("reject", int(reply.apduAbortRejectReason))
    if isinstance(reply, AbortPDU):
        if not reply.apduSrv:  # the library gave up on a segmented reply
            raise GarbledError
        raise RefusedError("abort", int(reply.apduAbortRejectReason))
    if reply.apduService != service:
        raise GarbledError
    if isinstance(reply, ErrorPDU):
        raise codec.refusal(bytes(reply.pduData))
    return bytes(reply.pduData)
