"""What every simulated plant offers, whether to BACnet devices or to an offline study."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bacnet_sim.description import Description, Floats
from bacnet_sim.faults import Fault

COMMANDABLE = (
    "flow_setpoint",
    "cooling_setpoint",
    "heating_setpoint",
    "min_flow",
    "max_flow",
    "supply_temperature_setpoint",
    "duct_pressure_setpoint",
)


class PlantError(Exception):
    """A plant cannot be built, or cannot go on."""


class Signals:
    """The points of all rooms, or of all air units, as one SI array for each role."""

    def __init__(self, names: list[str], own: dict[str, Floats]) -> None:
        self.names = names
        self.own = own  # a sensor's reading, or the value that the local controller wants
        self.command = {role: np.full(len(names), np.nan) for role in COMMANDABLE if role in own}

    def present(self, role: str) -> Floats:
        """The command where there is one, else the controller's own value."""
        command = self.command.get(role)
        if command is None or not np.count_nonzero(given := command == command):
            return self.own[role]
        return np.where(given, command, self.own[role])


@dataclass(slots=True)
class Truth:
    """What is really so, by room, for scoring. No controller may see it."""

    temperature: Floats
    flow: Floats
    cooling_setpoint: Floats
    heating_setpoint: Floats
    occupied: Floats
    min_flow: Floats
    power: dict[str, float]  # kW by end use: fan, coil and reheat
    humidity: Floats | None = None  # relative, where the plant has any moisture


class Plant(ABC):
    longest_step: float  # s
    rooms: Signals
    air_units: Signals
    flow: Floats  # by room

    def __init__(self, description: Description) -> None:
        self.description, self.time = description, 0.0
        self.unit_of = description.column("air_unit").astype(int)  # by room
        self.other_flow = np.array([unit.other_flow for unit in description.air_units])
        # The boxes' own loops share out this much air in proportion, as a demand limit would.
        self.curtailment: Floats | None = None
        self.faults: dict[tuple[int, Fault], float] = {}  # by room
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

    def by_unit(self, by_room: Floats) -> Floats:
        return np.bincount(self.unit_of, by_room, len(self.other_flow)).astype(float, copy=False)

    def show_weather(self, temperature: Floats, dew_point: Floats) -> None:
        units = self.air_units.own
        units["outdoor_temperature"], units["outdoor_dew_point"] = temperature, dew_point
        # Magnus's formula, as a ratio of vapour pressures.
        exponent = 17.62 * (dew_point / (243.12 + dew_point) - temperature / (243.12 + temperature))
        units["outdoor_humidity"] = np.exp(np.minimum(exponent, 0.0))

    def close(self) -> None:  # noqa: B027 - most plants hold nothing
        """Frees what the plant holds."""

    def schedule(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    def apply_due(self) -> None:
        while self._agenda and self._agenda[0][0] <= self.time + 1e-6:
            heapq.heappop(self._agenda)[2]()

    def advance(self, seconds: float) -> None:
        """Moves on by `seconds`. With zero, only what is due takes effect."""
        steps = max(math.ceil(seconds / self.longest_step - 1e-9), 1)
        for _ in range(steps):
            self.apply_due()
            self._step(seconds / steps)
            self.time += seconds / steps

    @abstractmethod
    def truth(self) -> Truth: ...

    @abstractmethod
    def _step(self, seconds: float) -> None: ...
