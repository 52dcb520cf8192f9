"""An event loop whose clock jumps to the next timer whenever no datagram is waiting.

The kernel delivers a loopback datagram before `sendto` returns, so the real service and the real
simulator can run for days over real sockets in seconds.
"""

import asyncio
import functools
import selectors


class _JumpingSelector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout=None):
        if ready := super().select(0):
            return ready
        assert timeout is not None, "every task is waiting, and nothing can wake one"
        self.now += timeout
        return []


class FakeClockLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._clock = _JumpingSelector()
        super().__init__(self._clock)

    def time(self):
        return self._clock.now

    def run_in_executor(self, executor, function, *arguments):
        """At once, since the clock would race ahead of a thread."""
        future = self.create_future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


def run_on_fake_clock(coroutine):
    with asyncio.Runner(loop_factory=FakeClockLoop) as runner:
        return runner.run(coroutine)


def on_fake_clock(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        run_on_fake_clock(test(*arguments, **options))

    return run
