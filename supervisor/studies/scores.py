"""Energy and discomfort, which mean nothing apart, and the wear on dampers."""

from dataclasses import dataclass

import numpy as np

from bacnet_sim.plant import Truth
from supervisor.arrays import Floats
from supervisor.site.layout import ABSENT, Layout
from supervisor.site.roles import Role
from supervisor.studies.building import is_heated

HOUR = 3600.0
HUMID = 0.65  # relative humidity; ASHRAE 62.1's limit
_BLOCK = 50_000  # values that are scored in one go


@dataclass(frozen=True)
class Scores:
    energy_by_use: dict[str, float]  # kWh
    peak_power: float  # kW
    too_warm: Floats  # by zone: occupied K·h above the cooling set point
    too_cold: Floats  # by zone: occupied K·h below the heating set point
    outside_band: Floats  # by zone, K·h
    damper_travel: Floats  # by zone, in full strokes
    underventilated: Floats  # by zone: occupied hours below its minimum flow
    humid: Floats  # by zone: occupied hours above HUMID; NaN where the plant has no moisture

    @property
    def energy(self) -> float:
        return sum(self.energy_by_use.values())

    @property
    def discomfort(self) -> float:
        """K·h per zone."""
        return float((self.too_warm + self.too_cold).mean())


class Bands:
    """Either side of a zone's one set point, or outside both where its box has two."""

    def __init__(self, layout: Layout) -> None:
        site, points = layout.site, layout.zone_points
        both = (points[Role.COOLING_SETPOINT] != ABSENT) & (points[Role.HEATING_SETPOINT] != ABSENT)
        heated = np.array(
            [is_heated(site, *pair) for pair in zip(site.zones, layout.group, strict=True)]
        )
        self._low_from_heating, self._high_from_cooling = both | heated, both | ~heated
        self.width = layout.column("comfort_band")

    def edges(self, heating: Floats, cooling: Floats) -> tuple[Floats, Floats]:
        return (
            np.where(self._low_from_heating, heating, cooling) - self.width,
            np.where(self._high_from_cooling, cooling, heating) + self.width,
        )


class Scorer:
    def __init__(self, layout: Layout, step: float) -> None:
        self._bands, self._max_flow, self._hours = Bands(layout), layout.max_flow, step / HOUR
        self._block: list[Truth] = []
        self._sums = np.zeros((6, len(layout.group)))
        self._energy: dict[str, float] = {}
        self._peak = 0.0
        self._last_flow: Floats | None = None

    def add(self, truth: Truth) -> None:
        self._block.append(truth)
        if len(self._block) * len(self._max_flow) >= _BLOCK:
            self._score_block()

    def scores(self) -> Scores:
        self._score_block()
        return Scores(self._energy, self._peak, *self._sums)

    def _score_block(self) -> None:
        block, self._block = self._block, []
        if not block:
            return
        names = ("temperature", "flow", "heating_setpoint", "cooling_setpoint", "occupied")
        room, flow, heating, cooling, occupied = (
            np.array([getattr(truth, name) for truth in block]) for name in names
        )
        low, high = self._bands.edges(heating, cooling)
        misses = np.array([room - cooling, heating - room, np.maximum(room - high, low - room)])
        self._sums[:3] += (np.maximum(misses, 0.0) * occupied).sum(axis=1) * self._hours
        before = flow[0] if self._last_flow is None else self._last_flow
        self._sums[3] += (
            np.abs(np.diff(flow, axis=0, prepend=[before])).sum(axis=0) / self._max_flow
        )
        self._last_flow = flow[-1]
        starved = flow < 0.99 * np.array([truth.min_flow for truth in block])
        self._sums[4] += (starved * occupied).sum(axis=0) * self._hours
        damp = (
            np.nan if block[0].humidity is None else np.array([t.humidity for t in block]) > HUMID
        )
        self._sums[5] += (damp * occupied).sum(axis=0) * self._hours
        for use in block[0].power:
            used = sum(truth.power[use] for truth in block) * self._hours
            self._energy[use] = self._energy.get(use, 0.0) + used
        self._peak = max(self._peak, *(sum(truth.power.values()) for truth in block))
