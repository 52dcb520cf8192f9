from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.options import Json, seconds
from supervisor.cli.output import print_json
from supervisor.cli.run import on_stop_signals

if TYPE_CHECKING:
    from supervisor.studies.demo import Demo


def demo(
    duration: Annotated[
        str, typer.Option("--for", metavar="TIME", help="How long it lasts.")
    ] = "24s",
    as_json: Json = False,
) -> None:
    """Watch the service control a simulated house, over BACnet/IP on loopback."""
    import asyncio
    import tempfile
    from pathlib import Path

    from supervisor.service.logs import configure_logging
    from supervisor.studies.demo import Demo

    length = seconds("--for", duration)
    configure_logging(quiet=True)
    with tempfile.TemporaryDirectory(prefix="vav-supervisor-") as folder:
        show = Demo(Path(folder))
        asyncio.run(_play(show, length, as_json))
    # The boxes are the witnesses here, not the service.
    left, requests = show.building.commands(show.site.bacnet.priority), show.service.link.requests
    if as_json:
        print_json({"ok": not left, "cycles": show.service.cycles, "requests": requests})
    else:
        verdict = (
            f"{len(left)} boxes still hold a command."
            if left
            else "No box holds a command of ours."
        )
        print(f"\n{verdict} {show.service.cycles} cycles, {requests} BACnet requests over UDP.")
        print("Next: `vav-supervisor examples examples` writes site files to try.")
    raise typer.Exit(1 if left else 0)


async def _play(show: "Demo", length: float, to_stderr: bool) -> None:
    from supervisor.cli.demo_screen import DemoScreen

    on_stop_signals(show.service.stop)
    with DemoScreen(stderr=to_stderr) as screen:
        await show.play(length, screen.draw)
