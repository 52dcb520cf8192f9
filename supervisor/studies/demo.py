"""A simulated house and the real service, talking BACnet/IP on loopback, in four acts."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from supervisor.bacnet.slot import Claim
from supervisor.cycle import Controls
from supervisor.examples_folder import examples_folder
from supervisor.service.runner import Service
from supervisor.site import parse_site
from supervisor.site.text import read_text
from supervisor.studies.emulation import emulate
from supervisor.studies.relocation import relocated
from supervisor.studies.scenario import parse_scenario

SPEED = 60
FRAME = 0.1  # s
_SCENARIO = """
outdoor_temperature = "31 °C"
gains = { North = "0.55 kW", East = "0.55 kW", West = "0.7 kW", South = "0.9 kW" }
"""


@dataclass(frozen=True)
class Act:
    until: float  # share of the demo
    title: str
    enabled: bool = True
    flow_limit: float = 0.6  # kg/s


ACTS = (
    Act(0.15, "Each box runs its own loop", enabled=False),
    Act(0.45, "We take over, and trade a little comfort for energy"),
    Act(0.8, "A demand limit cuts the air; one price shares out what is left", flow_limit=0.44),
    Act(1.0, "Every box is handed back", enabled=False),
)


class Demo:
    def __init__(self, folder: Path) -> None:
        text = read_text(examples_folder() / "house.toml")
        moved = parse_site(relocated(text, parse_site(text), "state"), "demo", folder)
        handler = replace(moved.air_handlers[0], flow_limit=ACTS[0].flow_limit, fan_cost="cubic")
        self.site = replace(moved, air_handlers=(handler,))
        self.building = emulate(self.site, parse_scenario(_SCENARIO, self.site), speed=SPEED)
        self.service = Service(self.site, speed=SPEED)
        self.service.restrictions.append(self._direct)
        self.act = ACTS[0]

    async def play(self, seconds: float, show: Callable[["Demo"], None]) -> list[Claim]:
        """Calls `show` for each frame, and returns what could not be released."""
        loop = asyncio.get_running_loop()
        async with self.building:
            running, start = asyncio.create_task(self.service.run()), loop.time()
            try:
                while not running.done() and (share := (loop.time() - start) / seconds) < 1:
                    self.act = next(act for act in ACTS if share < act.until)
                    await asyncio.wait([running], timeout=FRAME)
                    show(self)
            finally:
                self.service.stop()
                left = await running
        return left

    def _direct(self, controls: Controls) -> None:
        controls.enabled &= self.act.enabled
        controls.flow_limit[0] = min(controls.flow_limit[0], self.act.flow_limit)
