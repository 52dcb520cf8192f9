"""Shapes that a zone's unmeasured heat gains may take. The fit finds how much there is of each."""

from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats
from supervisor.commissioning.identification.series import DAY, HOUR
from supervisor.commissioning.identification.windows import Windows

_THURSDAY = 3  # 1 January 1970, counted from Monday


@dataclass(frozen=True)
class Pattern:
    words: str
    harmonics: int = 0  # of a day, for the sun
    slot: float = 0.0  # s; a level for each slot of the day, for people and lights
    weekends: bool = False  # have levels of their own
    weather: bool = False  # part of the gain follows the outdoor temperature

    def shapes(self, windows: Windows) -> Floats:
        """By step, window and shape."""
        middle = windows.times - windows.step / 2
        angle = 2 * np.pi * middle / DAY
        shapes = [np.ones_like(middle)]
        shapes += [
            wave(n * angle) for n in range(1, self.harmonics + 1) for wave in (np.sin, np.cos)
        ]
        if self.weather:
            shapes.append(windows.outdoor - windows.outdoor.mean())
        if self.slot:
            slots = middle % DAY // self.slot
            if self.weekends:
                slots += DAY * ((middle // DAY + _THURSDAY) % 7 >= 5)
            shapes += [(slots == slot).astype(float) for slot in np.unique(slots)]
        return np.stack(shapes, axis=-1)


PATTERNS = (  # simplest first
    Pattern("constant"),
    Pattern("a daily wave", 1),
    Pattern("a smooth daily curve", 3),
    Pattern("the same each day, hour by hour", 3, HOUR),
    Pattern("the same each day, by the half hour", 3, HOUR / 2),
    Pattern("the same each day, by the quarter hour", 3, HOUR / 4),
    Pattern("hour by hour, with weekends apart", 3, HOUR, weekends=True),
)
