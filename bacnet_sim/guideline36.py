"""The air handler's resets of ASHRAE Guideline 36: trim and respond, on the boxes' requests."""

import numpy as np

from bacnet_sim.description import Floats
from bacnet_sim.plant import Plant

STEP = 120.0  # s
START_DELAY = 600.0  # s from the fan's start
IGNORED_REQUESTS = 2
COLDEST, WARMEST = 12.0, 18.0  # °C of supply air
MILD, WARM = 16.0, 21.0  # °C outdoors, over which the warmest supply slides to the coldest
FIRST_PRESSURE, LEAST_PRESSURE = 120.0, 25.0  # Pa


class Guideline36:
    """Takes over the plant's own set points for supply air and duct pressure."""

    def __init__(self, plant: Plant) -> None:
        self._plant, units = plant, plant.air_units.own
        count, rooms = len(plant.air_units.names), len(plant.rooms.names)
        self._most_pressure = units["duct_pressure_setpoint"].copy()
        self._cools = units["supply_temperature_setpoint"] < WARM
        self._upper, self._pressure = np.full(count, WARMEST), np.full(count, FIRST_PRESSURE)
        self._running_for = np.zeros(count)
        self._loop_high, self._damper_high = np.zeros((2, rooms), dtype=bool)
        self._step()

    def _step(self) -> None:
        plant, units = self._plant, self._plant.air_units.own
        self._running_for = (self._running_for + STEP) * units["fan_status"]
        waiting = self._running_for <= START_DELAY
        change = _trim_and_respond(self._cooling_requests(), 0.1, -0.2, -0.6)
        self._upper = np.where(waiting, WARMEST, np.clip(self._upper + change, COLDEST, WARMEST))
        share = np.clip((units["outdoor_temperature"] - MILD) / (WARM - MILD), 0, 1)
        reset = self._upper + share * (COLDEST - self._upper)
        setpoint = units["supply_temperature_setpoint"]
        units["supply_temperature_setpoint"] = np.where(self._cools, reset, setpoint)

        change = _trim_and_respond(self._pressure_requests(), -12, 15, 32)
        moved = np.clip(self._pressure + change, LEAST_PRESSURE, self._most_pressure)
        self._pressure = units["duct_pressure_setpoint"] = np.where(waiting, FIRST_PRESSURE, moved)
        plant.schedule(plant.time + STEP, self._step)

    def _cooling_requests(self) -> Floats:
        rooms = self._plant.rooms
        loop = rooms.own["cooling_loop"]
        self._loop_high = (loop > 0.95) | (self._loop_high & (loop >= 0.85))
        over = (rooms.own["temperature"] - rooms.present("cooling_setpoint")) * rooms.own[
            "occupancy"
        ]
        return self._plant.by_unit(np.select([over >= 3, over >= 2, self._loop_high], [3, 2, 1]))

    def _pressure_requests(self) -> Floats:
        rooms = self._plant.rooms
        damper, flow, asked = rooms.own["damper"], rooms.own["flow"], rooms.present("flow_setpoint")
        self._damper_high = (damper > 0.95) | (self._damper_high & (damper >= 0.85))
        short = [(damper > 0.95) & (flow < share * asked) for share in (0.5, 0.7)]
        return self._plant.by_unit(np.select([*short, self._damper_high], [3, 2, 1]))


def _trim_and_respond(requests: Floats, trim: float, respond: float, most: float) -> Floats:
    beyond = np.maximum(requests - IGNORED_REQUESTS, 0)
    return trim + respond * np.minimum(beyond, most / respond)
