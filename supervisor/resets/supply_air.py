"""Gathers what every zone needs, whoever holds it, for the choice of supply air."""

import numpy as np

from supervisor.arrays import Mask
from supervisor.control import supply_air
from supervisor.control.model import Model
from supervisor.control.observer import LoadObserver
from supervisor.resets.reset import Reset, View
from supervisor.safety.causes import Cause, State
from supervisor.safety.rules import REHEAT_OPEN
from supervisor.site import Role
from supervisor.site.layout import ABSENT, Layout
from supervisor.site.resets import SupplyReset
from supervisor.site.roles import SETPOINT_ROLES

WARMEST_COOLING = 21.0  # °C; above it, the air handler's own set point is there to heat
HEATING = Cause(State.STANDBY, "the air handler is heating")


class SupplyAirReset(Reset):
    deadband = 0.1  # K
    also_uses = (Role.OUTDOOR_DEW_POINT, Role.OUTDOOR_HUMIDITY)
    also_of_zones = (Role.TEMPERATURE, Role.DISCHARGE_TEMPERATURE, Role.REHEAT, *SETPOINT_ROLES)

    def __init__(self, layout: Layout, index: int, settings: SupplyReset, model: Model) -> None:
        super().__init__(layout, index, settings)
        self._supply_reset, members = settings, self.members
        # The law watches only the zones that it holds. This one watches them all.
        self._model = model.only(members)
        self._observer = LoadObserver(self._model)
        self._reheats = np.logical_or.reduce(
            [
                layout.zone_points[role][members] != ABSENT
                for role in (Role.REHEAT, Role.DISCHARGE_TEMPERATURE)
            ]
        )

    def objection(self, view: View) -> Cause | None:
        heating = (
            self.handler.season == "heating" or view.believed.value[self.point] > WARMEST_COOLING
        )
        return HEATING if heating else None

    def observe(self, view: View, *, running: bool) -> None:
        zones, members = view.zones, self.members
        discharge = self.of_zones(view, Role.DISCHARGE_TEMPERATURE)
        air = np.where(np.isnan(discharge), zones.supply[members], discharge)
        read_at = view.believed.time[self.layout.zone_points[Role.TEMPERATURE][members]]
        watching = np.full(len(members), running)
        self._observer.step(watching, zones.temperature[members], read_at, zones.flow[members], air)

    def decide(self, view: View, sound: Mask, standing: float) -> float:
        zones, members, room = view.zones, self.members, self._observer.temperature
        heat = self._observer.load - self._model.conductance * room
        # Without a discharge sensor, an open valve says only that the room needs no cooling.
        unmeasured = np.isnan(self.of_zones(view, Role.DISCHARGE_TEMPERATURE))
        heating = unmeasured & (self.of_zones(view, Role.REHEAT) > REHEAT_OPEN)
        floor = self.of_zones(view, Role.HEATING_SETPOINT)
        floor = np.where(
            np.isnan(floor), np.where(heating, room, zones.setpoint[members] - 2), floor
        )
        outdoor, dew_point = (
            self.read(view, Role.OUTDOOR_TEMPERATURE),
            self.read(view, Role.OUTDOOR_DEW_POINT),
        )
        if np.isnan(dew_point):
            dew_point = supply_air.dew_point(outdoor, self.read(view, Role.OUTDOOR_HUMIDITY))
        demand = supply_air.Demand(
            temperature=room[sound],
            heat=np.where(heating, 0.0, heat)[sound],
            cooling_setpoint=np.fmax(
                self.of_zones(view, Role.COOLING_SETPOINT), zones.setpoint[members]
            )[sound],
            heating_setpoint=np.where(self._reheats, floor, -np.inf)[sound],
            min_flow=zones.min_flow[members][sound],
            max_flow=zones.max_flow[members][sound],
            flow_limit=float(view.flow_limit[self.index]),
            outdoor=outdoor,
            dew_point=dew_point,
        )
        return supply_air.best_supply(self.handler, self._supply_reset, demand, standing)
