"""Duct pressure by trim and respond, with the figures of ASHRAE Guideline 36."""

import numpy as np

from supervisor.arrays import Floats

TRIM, RESPONSE, MOST_RESPONSE = -12.0, 15.0, 32.0  # Pa
WIDE_OPEN, EASED = 0.95, 0.85


class TrimAndRespond:
    def __init__(self, count: int, ignored: int) -> None:
        self._ignored, self._open = ignored, np.zeros(count, dtype=bool)

    def change(self, damper: Floats, flow: Floats, asked: Floats) -> float:
        """A box asks once while it is wide open, and more the further its flow falls short."""
        wide = damper > WIDE_OPEN
        self._open = wide | (self._open & (damper >= EASED))
        requests = self._open.sum() + sum(
            (wide & (flow < share * asked)).sum() for share in (0.7, 0.5)
        )
        return TRIM + min(RESPONSE * max(int(requests) - self._ignored, 0), MOST_RESPONSE)
