"""A queue for each network, so that a slow trunk is not flooded and delays no other."""

import asyncio
from collections.abc import Callable

IP_WINDOW = 32  # requests in flight; a larger burst of replies overflows the socket
TRUNK_WINDOW = 2  # one on the wire and one waiting in the router
# A request with no answer by now is no longer on the wire, so a dead box holds up no live one.
LEASE = 0.3  # s


class Trunk:
    def __init__(self, window: int, requests_per_second: float | None = None) -> None:
        self._places = asyncio.Semaphore(window)
        self.gap = 1 / requests_per_second if requests_per_second else 0.0
        self._next_start = 0.0

    async def admit(self) -> Callable[[], None]:
        """Waits for a turn. Call the result when the exchange is over."""
        loop = asyncio.get_running_loop()
        await self._places.acquire()
        lease: asyncio.TimerHandle | None = None
        returned = False

        def give_back() -> None:
            nonlocal returned
            if lease:
                lease.cancel()
            if not returned:
                returned = True
                self._places.release()

        if self.gap:
            start = max(self._next_start, loop.time())
            self._next_start = start + self.gap
            try:
                await asyncio.sleep(start - loop.time())
            except asyncio.CancelledError:
                give_back()
                raise
        lease = loop.call_later(LEASE, give_back)
        return give_back
