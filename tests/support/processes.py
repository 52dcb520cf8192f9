"""The real command, in a process of its own."""

import asyncio
import functools
import json
import os
import socket
import subprocess
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
COMMAND = (sys.executable, "-m", "supervisor")


def command(*arguments, **options):
    words = [*COMMAND, *map(str, arguments)]
    done = subprocess.run(
        words, capture_output=True, text=True, timeout=240, stdin=subprocess.DEVNULL, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def document(*arguments, code=0):
    done = command(*arguments, "--json")
    assert done.returncode == code, done.stderr + done.stdout
    return json.loads(done.stdout)


async def command_beside(*arguments):
    """Leaves the event loop free to serve a simulated building."""
    return await asyncio.to_thread(command, *arguments)


@asynccontextmanager
async def process(*arguments, log, environment=None, program=COMMAND):
    with log.open("ab") as output:
        running = await asyncio.create_subprocess_exec(
            *program,
            *map(str, arguments),
            stdout=output,
            stderr=output,
            env=os.environ | (environment or {}),
        )
    try:
        yield running
    finally:
        with suppress(ProcessLookupError):
            running.kill()
        await running.wait()


async def until(condition, seconds=60):
    """For processes, which cannot share a fake clock. The limit only ends a failure."""
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(0.02)


def in_real_time(test):
    @functools.wraps(test)
    def run(*arguments, **options):
        asyncio.run(test(*arguments, **options))

    return run


def free_tcp_port():
    with socket.socket() as tcp:
        tcp.bind(("127.0.0.1", 0))
        return tcp.getsockname()[1]
