"""Reads the site file again on request. A bad file leaves the old one running."""

import asyncio
from pathlib import Path

import structlog

from supervisor.errors import InputError
from supervisor.service import systemd
from supervisor.service.runner import Service
from supervisor.service.storage import keep_in_force
from supervisor.site import load_site

log = structlog.get_logger()


class Reloader:
    def __init__(self, service: Service, site_path: Path) -> None:
        self._service, self._site_path = service, site_path
        self._turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()

    def request(self) -> None:
        self._tasks.add(task := asyncio.create_task(self._reload()))
        task.add_done_callback(self._tasks.discard)

    async def _reload(self) -> None:
        async with self._turn:
            systemd.notify_reloading()
            try:
                # A large file takes seconds, and the cycles must go on meanwhile.
                self._service.reload(await asyncio.to_thread(load_site, self._site_path))
            except InputError as error:
                log.error("not reloaded; the old site file stays in force", cause=str(error))
                self._service.reload_refused = True
                systemd.notify("READY=1")
            else:
                self._service.reload_refused = False
                state_dir = self._service.site.state_dir
                await asyncio.to_thread(keep_in_force, self._site_path, state_dir)
                log.info("reloaded", path=str(self._site_path))
