"""Joins the cycle to a plant directly, where the service would have BACnet."""

from collections import defaultdict

import numpy as np

from bacnet_sim.plant import Plant
from supervisor.arrays import Floats
from supervisor.safety.readings import Readings, Status
from supervisor.site import Zone
from supervisor.site.layout import Layout
from supervisor.units import Kind


class Wiring:
    """Only the points that the site file names get through, so the cycle sees no more than live."""

    def __init__(self, layout: Layout, plant: Plant) -> None:
        self._plant = plant
        self.readings = Readings(len(layout.points))
        self.readings.status[:] = Status.GOOD
        groups = defaultdict(list)
        for index, point in enumerate(layout.points):
            signals = plant.rooms if isinstance(point.owner, Zone) else plant.air_units
            groups[signals, point.role, point.written].append((index, point.owner_index))
        self._wires = [
            (*key, np.array(pairs)[:, 0].copy(), np.array(pairs)[:, 1].copy())
            for key, pairs in groups.items()
        ]

    def read(self) -> Readings:
        for signals, role, written, points, owners in self._wires:
            beneath = written and role.kind is not Kind.FLOW
            self.readings.value[points] = (signals.own[role] if beneath else signals.present(role))[
                owners
            ]
        self.readings.time[:] = self._plant.time
        return self.readings

    def write(self, command: Floats) -> None:
        self.readings.slot = command
        for signals, role, written, points, owners in self._wires:
            if written:
                signals.command[role][owners] = command[points]
