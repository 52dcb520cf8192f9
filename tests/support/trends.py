"""Trends of a first-order zone whose R and C are known, integrated apart from the fit."""

import math
from dataclasses import dataclass

import numpy as np

from supervisor.commissioning.identification.series import Series, Trends

MONDAY = 19_877 * 86400.0  # 3 June 2024


@dataclass(frozen=True)
class Room:
    capacitance: float = 5000.0  # kJ/K
    resistance: float = 10.0  # K/kW
    max_flow: float = 0.5  # kg/s
    control: str = "stepped"  # or "closed", or "shutdown": closed, with the fan off at night
    gains: str = "constant"  # or "sun", or "people", who stay away at weekends
    days: float = 7
    interval: int = 300  # s
    noise: float = 0.03  # K
    seed: int = 0

    def trends(self) -> Trends:
        random, step = np.random.default_rng(self.seed), 20
        times = np.arange(0, self.days * 86400, step)
        hour, day = times / 3600 % 24, (times // 86400).astype(int)
        fronts = random.normal(0, 3, day[-1] + 2)
        outdoor = 27 + 5 * np.sin((hour - 9) * np.pi / 12)
        outdoor += np.interp(times / 86400, np.arange(len(fronts)), fronts)
        supply = 13 + 0.5 * np.sin(times / 5000)
        shape = {
            "constant": np.full(len(times), 0.6),
            "sun": 0.3 + 0.7 * np.maximum(np.sin((hour - 6) * np.pi / 12), 0),
            "people": 0.3 + 0.7 * ((hour >= 8) & (hour < 18) & (day % 7 < 5)),
        }[self.gains]
        gains = 5 * self.max_flow * shape
        levels = random.uniform(0.1, 0.7, len(times))[(times // 5400).astype(int)]
        working = (hour >= 7) & (hour < 19)

        temperature, rows = 23.0, []
        for time, out, air, gain, level, occupied in zip(
            *(values.tolist() for values in (times, outdoor, supply, gains, levels, working)),
            strict=True,
        ):
            share = level
            if self.control != "stepped":
                share = min(max(0.3 + (temperature - (22 if occupied else 25)) / 3, 0.1), 1)
                share *= occupied or self.control == "closed"
            rows.append((MONDAY + time, temperature, share * self.max_flow, air, out))
            carried = 1.012 * share * self.max_flow
            total = 1 / self.resistance + carried
            rest = (out / self.resistance + carried * air + gain) / total
            temperature = rest + (temperature - rest) * math.exp(-step * total / self.capacitance)
        logged, measured, *inputs = np.array(rows[:: self.interval // step]).T
        measured = measured + random.normal(0, self.noise, len(logged))
        return Trends(*(Series(logged, values) for values in (measured, *inputs)))
