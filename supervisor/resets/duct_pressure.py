"""Gathers the boxes' dampers and flows, for trim and respond."""

import numpy as np

from supervisor.arrays import Mask
from supervisor.control.pressure import TrimAndRespond
from supervisor.resets.reset import Reset, View
from supervisor.site import Role
from supervisor.site.layout import Layout
from supervisor.site.resets import PressureReset


class DuctPressureReset(Reset):
    deadband = 2.0  # Pa

    def __init__(self, layout: Layout, index: int, settings: PressureReset) -> None:
        super().__init__(layout, index, settings)
        self._logic = TrimAndRespond(len(self.members), settings.ignored_requests)

    def decide(self, view: View, sound: Mask, standing: float) -> float:
        damper = np.where(sound, self.of_zones(view, Role.DAMPER), 0.0)
        asked = self.of_zones(view, Role.FLOW_SETPOINT)
        return standing + self._logic.change(damper, view.zones.flow[self.members], asked)
