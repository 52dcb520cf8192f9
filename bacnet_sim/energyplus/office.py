"""The Medium Office behind the same signals as the RC models.

EnergyPlus has the rooms, the air units and the reheat. Its boxes know each load exactly, so we put
our own in front of them, with late, coarse sensors and PI loops.
"""

import tempfile
from pathlib import Path

import numpy as np

from bacnet_sim.boxes import Boxes
from bacnet_sim.description import AIR_HEAT, Description, Floats
from bacnet_sim.duct import USUAL_PRESSURE
from bacnet_sim.energyplus import model
from bacnet_sim.energyplus.engine import Engine, Variable
from bacnet_sim.loops import REHEAT_FLOW
from bacnet_sim.plant import Plant, Signals, Truth
from bacnet_sim.sensors import OFFICE_LAG, Thermostats, as_reported

MINUTE = 60.0
MOST_RISE = 11.0  # K of discharge air above the room; past it, a dual-maximum box adds air
FULL_REHEAT = 20.0  # K at the box's maximum flow, which we show as 100 %
_METERS = {
    "fan": "Fans:Electricity",
    "coil": "Cooling:Electricity",
    "preheat": "Heating:NaturalGas",
    "reheat": "Heating:Electricity",
}
_LIMITS = ("Mass Flow Rate Maximum Available Setpoint", "Mass Flow Rate Minimum Available Setpoint")


def _variables(zones: list[str], units: list[str]) -> dict[str, list[Variable]]:
    outlets = [f"{unit} Supply Equipment Outlet Node" for unit in units]
    boxes = [f"{zone} VAV Box Outlet Node Name" for zone in zones]
    by_name = {
        "temperature": ("Zone Air Temperature", zones),
        "humidity": ("Zone Air Relative Humidity", zones),
        "flow": ("System Node Mass Flow Rate", boxes),
        "discharge": ("System Node Temperature", boxes),
        "reheat": ("Heating Coil Heating Rate", [f"{zone} VAV Box Reheat Coil" for zone in zones]),
        "supply": ("System Node Temperature", outlets),
        "outdoor": ("Site Outdoor Air Drybulb Temperature", ["Environment"]),
        "dew_point": ("Site Outdoor Air Dewpoint Temperature", ["Environment"]),
        "schedules": (
            "Schedule Value",
            [model.COOLING_SCHEDULE, model.HEATING_SCHEDULE, model.OCCUPANCY_SCHEDULE],
        ),
    }
    found = {label: [(name, key) for key in keys] for label, (name, keys) in by_name.items()}
    return found | {"meters": [(meter, "") for meter in _METERS.values()]}


class MediumOffice(Plant):
    """With `native`, every box is left to EnergyPlus's own ideal control."""

    longest_step = MINUTE

    def __init__(
        self, description: Description, setup: model.Setup, *, native: bool = False
    ) -> None:
        super().__init__(description)
        self._native, self._behind = native, 0.0
        self._to_engine = model.standard_density(setup.weather) / setup.density
        zones, units = model.zone_names(description), [u.name for u in description.air_units]
        wanted = _variables(zones, units)
        ends = np.cumsum([len(variables) for variables in wanted.values()])
        self._slices = {
            label: slice(end - len(wanted[label]), end)
            for label, end in zip(wanted, ends, strict=True)
        }
        actuators = [
            *(
                ("System Node Setpoint", limit, f"{zone} VAV Box Inlet Node Name")
                for limit in _LIMITS
                for zone in zones
            ),
            *(("Schedule:Constant", "Schedule Value", f"{unit} supply") for unit in units),
        ]
        self._folder = tempfile.TemporaryDirectory(prefix="energyplus-")
        path = model.write_model(Path(self._folder.name), description, setup)
        self._engine = Engine(
            path, setup.weather, [v for group in wanted.values() for v in group], actuators
        )

        self._design_flow, least = description.column("max_flow"), description.column("min_flow")
        self.air_units = Signals(
            units,
            {
                "supply_temperature_setpoint": np.array(
                    [u.supply_temperature for u in description.air_units]
                ),
                "duct_pressure_setpoint": np.full(len(units), USUAL_PRESSURE),
            },
        )
        settings = {
            "min_flow": least,
            "max_flow": self._design_flow.copy(),
            "flow_setpoint": least.copy(),
        }
        setpoints = {
            role: np.zeros(len(zones)) for role in ("cooling_setpoint", "heating_setpoint")
        }
        names = [room.name for room in description.rooms]
        self.rooms = Signals(names, settings | setpoints | {"co2": np.full(len(zones), 600.0)})
        self._thermostats = Thermostats(self._read("temperature"), ideal=False)
        self._boxes = Boxes(self, description.column("capacitance"), least, OFFICE_LAG)
        self._publish()

    def close(self) -> None:
        self._engine.close()
        self._folder.cleanup()

    def truth(self) -> Truth:
        own = self.rooms.own
        return Truth(
            self._read("temperature"),
            self.flow,
            own["cooling_setpoint"],
            own["heating_setpoint"],
            own["occupancy"],
            own["min_flow"],
            dict(zip(_METERS, (self._read("meters") / MINUTE / 1000).tolist(), strict=True)),
            self._read("humidity") / 100,
        )

    def _read(self, label: str) -> Floats:
        return self._engine.values[self._slices[label]]

    def _step(self, seconds: float) -> None:
        self._behind += seconds
        if self._behind < MINUTE - 1e-6:
            return
        self._behind -= MINUTE
        flow = np.full(len(self.flow), np.nan) if self._native else self._box_flows()
        supply = self.air_units.present("supply_temperature_setpoint")
        self._engine.step(np.concatenate([flow * self._to_engine] * 2 + [supply]))
        self._publish()

    def _box_flows(self) -> Floats:
        rooms, own = self.rooms, self.rooms.own
        low = rooms.present("min_flow")
        high = np.maximum(rooms.present("max_flow"), low + 1e-9)
        error = self._sensed - rooms.present("cooling_setpoint")
        cooling = self._boxes.wanted_flow(error, low, high, MINUTE)
        into_room = (
            AIR_HEAT * self.flow * (own["discharge_temperature"] - self._read("temperature"))
        )
        heating = np.minimum(into_room / (AIR_HEAT * MOST_RISE), REHEAT_FLOW * high)
        flow = np.where(own["reheat"] > 0, np.maximum(heating, low), cooling)
        own["flow_setpoint"] = self._boxes.curtailed(flow, low)
        # With the fan off, a damper waits at its minimum.
        return self._boxes.delivered(np.maximum(self.flow, low), self._design_flow, MINUTE)

    def _publish(self) -> None:
        own, units, count = self.rooms.own, self.air_units.own, len(self.air_units.names)
        self.flow = self._read("flow") / self._to_engine
        self._sensed = self._thermostats.read(self._read("temperature"), MINUTE)
        own["temperature"], own["flow"] = as_reported(self._sensed, self.flow, self.faults)
        roles = ("cooling_setpoint", "heating_setpoint", "occupancy")
        for role, value in zip(roles, self._read("schedules"), strict=True):
            own[role] = np.full(len(self.flow), value)
        full_reheat = 1000 * AIR_HEAT * self._design_flow * FULL_REHEAT
        own["reheat"] = np.minimum(self._read("reheat") / full_reheat, 1.0)
        own["damper"] = self.flow / self._design_flow
        own["discharge_temperature"] = self._read("discharge")
        units["total_flow"] = self.by_unit(self.flow)
        units["fan_status"] = (units["total_flow"] > 1e-3).astype(float)
        units["supply_temperature"] = self._read("supply")
        units["duct_pressure"] = (
            self.air_units.present("duct_pressure_setpoint") * units["fan_status"]
        )
        self.show_weather(
            np.repeat(self._read("outdoor"), count), np.repeat(self._read("dew_point"), count)
        )
