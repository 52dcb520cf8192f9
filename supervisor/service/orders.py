"""What operators have asked for on the page. It is kept on disk, so that it survives a restart."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from supervisor.cycle import Controls
from supervisor.service.storage import StoredJson
from supervisor.site.layout import Layout

FILE_NAME = "orders.json"


@dataclass(frozen=True)
class TimedLimit:
    flow: float
    until: float  # seconds since 1970


@dataclass
class Orders:
    all_paused: bool = False
    paused: list[str] = field(default_factory=list)  # zones
    weights: dict[str, float] = field(default_factory=dict)  # by air handler
    limits: dict[str, TimedLimit] = field(default_factory=dict)


def _parse(stored: dict[str, Any]) -> Orders:
    limits = {
        n: TimedLimit(float(v["flow"]), float(v["until"])) for n, v in stored["limits"].items()
    }
    weights = {name: float(weight) for name, weight in stored["weights"].items()}
    if not all(0 <= n < math.inf for n in (*weights.values(), *(v.flow for v in limits.values()))):
        raise ValueError
    return Orders(bool(stored["all_paused"]), list(map(str, stored["paused"])), weights, limits)


class OrderBook:
    def __init__(self, state_dir: Path, wall_clock: Callable[[], float]) -> None:
        self._file, self._wall_clock = StoredJson(state_dir / FILE_NAME), wall_clock
        self.orders = self._file.load(_parse, missing=Orders(), damaged=Orders(all_paused=True))

    async def save(self) -> bool:
        return await self._file.save(asdict(self.orders))

    def pause(self, zone: str | None) -> None:
        if zone is None:
            self.orders.all_paused = True
        elif zone not in self.orders.paused:
            self.orders.paused.append(zone)

    def resume(self, zone: str | None, layout: Layout) -> None:
        orders = self.orders
        paused = [item.name for item in layout.site.zones] if orders.all_paused else orders.paused
        orders.all_paused, orders.paused = (
            False,
            [name for name in paused if zone not in (None, name)],
        )

    def limit_of(self, air_handler: str) -> TimedLimit | None:
        limit = self.orders.limits.get(air_handler)
        return limit if limit and self._wall_clock() < limit.until else None

    def restrict(self, controls: Controls, layout: Layout) -> None:
        orders, site = self.orders, layout.site
        if orders.all_paused or orders.paused:
            paused = set(orders.paused)
            controls.enabled &= [not (orders.all_paused or z.name in paused) for z in site.zones]
        for index, handler in enumerate(site.air_handlers):
            if limit := self.limit_of(handler.name):
                controls.lower_limit(index, limit.flow)
            if handler.name in orders.weights:
                controls.energy_weight[index] = orders.weights[handler.name]
