"""The rooms' heat balance: equation (1) of Zhang et al., its Remark 1, and an office."""

import numpy as np

from bacnet_sim.description import AIR_HEAT, Description, Floats

# An office's floors, walls and furniture, per kg/s of its box's maximum flow (about 200 m²).
MASS_CAPACITANCE = 30_000.0  # kJ/K
MASS_CONDUCTANCE = 1.8  # kW/K


class Rooms:
    def __init__(self, description: Description, temperature: Floats) -> None:
        self.temperature = temperature
        self._capacitance = description.column("capacitance")
        self._outside = 1 / description.column("resistance")
        walls = description.walls
        # Each wall from both of its sides.
        self._room = np.array([*(w.first for w in walls), *(w.second for w in walls)], dtype=int)
        self._other = np.roll(self._room, len(walls))
        self._wall = np.tile([1 / wall.resistance for wall in walls], 2)
        self._wall_capacitance = np.tile([wall.capacitance for wall in walls], 2)
        self._has_wall_state = description.model == "second-order"
        self._wall_temperature = (temperature[self._room] + temperature[self._other]) / 2
        self._has_mass = description.model == "office"
        self._mass = MASS_CONDUCTANCE * description.column("max_flow") * self._has_mass
        self._mass_temperature = temperature.copy()
        self._conductance = self._outside + self._by_room(self._wall) + self._mass

    def _by_room(self, by_wall: Floats) -> Floats:
        return np.bincount(self._room, by_wall, len(self.temperature)).astype(float, copy=False)

    def _inflow(self, outdoor: float, gain: Floats) -> Floats:
        """The heat that would come in if the room were at 0 °C, apart from its supply air."""
        heat = self._outside * outdoor + gain + self._mass * self._mass_temperature
        if len(self._room):
            far = self._wall_temperature if self._has_wall_state else self.temperature[self._other]
            heat += self._by_room(self._wall * far)
        return heat

    def load(self, outdoor: float, gain: Floats) -> Floats:
        """The heat that the supply air must remove to keep each room where it is."""
        return self._inflow(outdoor, gain) - self._conductance * self.temperature

    def advance(
        self, seconds: float, outdoor: float, gain: Floats, flow: Floats, discharge: Floats
    ) -> None:
        """Exact for each node while its neighbours hold still, so no step is unstable."""
        air = AIR_HEAT * flow
        conductance = self._conductance + air
        rest = (self._inflow(outdoor, gain) + air * discharge) / conductance
        decay = np.exp(-seconds * conductance / self._capacitance)
        self.temperature = rest + (self.temperature - rest) * decay
        if self._has_wall_state:
            rest = (self.temperature[self._room] + self.temperature[self._other]) / 2
            decay = np.exp(-2 * seconds * self._wall / self._wall_capacitance)
            self._wall_temperature = rest + (self._wall_temperature - rest) * decay
        if self._has_mass:
            share = -np.expm1(-seconds * MASS_CONDUCTANCE / MASS_CAPACITANCE)
            self._mass_temperature += share * (self.temperature - self._mass_temperature)
