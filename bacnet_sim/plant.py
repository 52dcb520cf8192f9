"""What every simulated plant offers, whether to BACnet devices or to an offline study."""

import heapq
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bacnet_sim.description import Floats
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
    power: dict[str, float]  # kW by end use: fan, coil and reheat


class Plant(ABC):
    longest_step: float  # s
    rooms: Signals
    air_units: Signals

    def __init__(self) -> None:
        self.time = 0.0
        self.faults: dict[tuple[int, Fault], float] = {}  # by room
        self._agenda: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()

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
