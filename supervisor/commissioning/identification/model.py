"""Equation (1) for one zone, C dT/dt = (T_o - T)/R + c m (T_s - T) + Q, fitted by simulation.

The temperature is linear in Q and in each window's starting value, so those are solved for
exactly, and the search is over C and R only (variable projection).
"""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.optimize import least_squares

from supervisor.arrays import Floats, Mask
from supervisor.commissioning.identification.windows import Windows
from supervisor.units import AIR_HEAT

# Per kg/s of flow: from well under the air in a small room to far over any floor of concrete.
CAPACITANCES = (2.0, 2e6)  # kJ/K
MOST_CONDUCTANCE = 30.0  # kW/K


class Timing(Enum):
    """What the flow and the supply air did between two entries, which no log says."""

    RAMP = "moved evenly from one to the next"
    HELD = "stayed at the first"
    EARLY = "went straight to the second"


@dataclass(frozen=True)
class Zone:
    capacitance: float  # kJ/K
    conductance: float  # 1/R, kW/K
    timing: Timing


@dataclass(frozen=True)
class Problem:
    windows: Windows
    shapes: Floats  # of the gains
    weights: Floats  # by window
    scale: float  # the zone's full flow, kg/s

    def only(self, chosen: Mask) -> "Problem":
        windows = self.windows.only(chosen)
        return Problem(windows, self.shapes[:, chosen], self.weights[chosen], self.scale)

    def guess(self) -> Zone:
        sizes = np.geomspace(*CAPACITANCES, 9)[1:-1] * self.scale
        zones = [Zone(size, 0.2 * self.scale, Timing.RAMP) for size in sizes]
        return min(zones, key=self.misfit)

    def fit(self, start: Zone) -> Zone:
        def zone(point: Floats) -> Zone:
            capacitance, conductance = self.scale * np.exp(point[0]), self.scale * point[1]
            return replace(start, capacitance=float(capacitance), conductance=float(conductance))

        low = np.array([np.log(CAPACITANCES[0]), 0])
        high = np.array([np.log(CAPACITANCES[1]), MOST_CONDUCTANCE])
        first = [np.log(start.capacitance / self.scale), start.conductance / self.scale]
        found = least_squares(
            lambda point: self.solve(zone(point))[1].ravel(),
            np.clip(first, low + 1e-3, high - 1e-3),
            bounds=(low, high),
            ftol=1e-5,
            xtol=1e-4,
            gtol=1e-12,
            max_nfev=30,
        )
        return zone(found.x)

    def misfit(self, zone: Zone) -> float:
        """The root mean square of the weighted errors, in K."""
        return float(np.linalg.norm(self.solve(zone)[1]) / np.sqrt(self.windows.used.sum()))

    def solve(self, zone: Zone) -> tuple[Floats, Floats]:
        """The best gains for this zone, and the weighted errors that remain."""
        responses = self._responses(zone)
        responses[..., 1] = self.windows.after - responses[..., 1]
        responses *= (self.windows.used * self.weights)[..., None]
        # A noisy first reading would bias the fit, so each window starts where it fits best.
        fading, rest = responses[..., 0], responses[..., 1:]
        fading = fading / (np.linalg.norm(fading, axis=0) + 1e-100)
        rest -= fading[..., None] * np.einsum("sw,swk->wk", fading, rest)
        flat = rest.reshape(-1, rest.shape[-1])
        products = flat.T @ flat
        normal = products[1:, 1:]
        # The shapes overlap, and some may never occur; a faint ridge settles both.
        ridge = (1e-9 * normal.diagonal().max() + 1e-100) * np.eye(len(normal))
        gains = np.linalg.solve(normal + ridge, products[1:, 0])
        return gains, rest[..., 0] - rest[..., 1:] @ gains

    def predict(self, zone: Zone, gains: Floats) -> Floats:
        """Each window's temperatures, from its first reading and the inputs alone."""
        responses = self._responses(zone)
        start = responses[..., 0] * self.windows.before[0]
        return np.asarray(start + responses[..., 1] + responses[..., 2:] @ gains)

    def _responses(self, zone: Zone) -> Floats:
        """The temperature due to a start of 1 K, to the measured inputs, and to each shape."""
        windows = self.windows
        lead: Floats | float = {Timing.RAMP: 0.5, Timing.HELD: 0.0, Timing.EARLY: 1.0}[zone.timing]
        air = AIR_HEAT * _part_way(windows.flow, windows.next_flow, lead)
        pace = windows.step * (zone.conductance + air) / zone.capacitance + 1e-9
        closed = -np.expm1(-pace)  # exact for any step
        # A quick room has forgotten the start of a ramp by its end.
        ramp = np.where(pace > 1e-4, 1 / closed - 1 / pace, 0.5)
        if zone.timing is Timing.RAMP:
            lead, air = ramp, AIR_HEAT * _part_way(windows.flow, windows.next_flow, ramp)
        supply = _part_way(windows.supply, windows.next_supply, lead)
        outdoor = _part_way(windows.outdoor, windows.next_outdoor, ramp)
        conductance = zone.conductance + air + 1e-9 * zone.capacitance / windows.step
        responses = np.zeros((*air.shape, 2 + self.shapes.shape[-1]))
        responses[..., 1] = zone.conductance * outdoor + air * supply
        responses[..., 2:] = self.shapes
        responses *= (closed / conductance)[..., None]
        kept = (1 - closed)[..., None]
        responses[0, :, 0] = kept[0, :, 0]
        for step in range(1, len(responses)):
            responses[step] += kept[step] * responses[step - 1]
        return responses


def _part_way(first: Floats, second: Floats, share: Floats | float) -> Floats:
    return first + share * (second - first)
