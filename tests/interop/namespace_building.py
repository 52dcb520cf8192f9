"""Serves a site's devices inside a network namespace, and keeps a file of what they hold."""

import asyncio
import json
import sys
from pathlib import Path

from supervisor.site import load_site
from supervisor.studies.emulation import emulate


async def serve(site_path, report):
    async with emulate(load_site(site_path), in_namespace=True) as building:
        for _ in range(2400):  # two minutes at most
            scratch = report.with_suffix(".new")
            scratch.write_text(json.dumps(sorted(zone for zone, _ in building.commands(12))))
            scratch.replace(report)
            await asyncio.sleep(0.05)


if __name__ == "__main__":
    asyncio.run(serve(*map(Path, sys.argv[1:])))
