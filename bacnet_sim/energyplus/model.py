"""Turns the DOE reference building into one that can be stepped by the minute and commanded."""

import datetime
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bacnet_sim.description import Description
from bacnet_sim.energyplus.engine import load_api, run_quietly
from bacnet_sim.plant import PlantError

YEAR = 2017  # starts on a Sunday, as the reference building's year does
FLOORS = {"bot": "VAV_1", "mid": "VAV_2", "top": "VAV_3"}
ZONES = {
    zone: unit
    for floor, unit in FLOORS.items()
    for zone in (
        f"Core_{floor}".replace("bot", "bottom"),
        *(f"Perimeter_{floor}_ZN_{n}" for n in "1234"),
    )
}
COOLING_SCHEDULE, HEATING_SCHEDULE, OCCUPANCY_SCHEDULE = (
    "CLGSETP_SCH",
    "HTGSETP_SCH",
    "HVACOperationSchd",
)


@dataclass(frozen=True)
class Setup:
    weather: Path
    month: int
    day: int
    air_capacity: float = 1.0  # times the heat capacity of the rooms' air, for furniture
    density: float = 1.2  # kg/m³: what turns the boxes' volume flows into the kg/s that we report


def bundled_weather() -> dict[str, Path]:
    """By city, such as "chicago"."""
    load_api()
    from pyenergyplus.dataset import weather_files

    return {name.split("_", 2)[2]: Path(path) for name, path in weather_files.items()}


def standard_density(weather: Path) -> float:
    """EnergyPlus's own: dry air at 20 °C, at the weather station's height."""
    try:
        with weather.open(encoding="latin-1") as file:
            height = float(file.readline(1000).split(",")[9])
    except (OSError, IndexError, ValueError):
        raise PlantError(f"{weather} is not an EnergyPlus weather file") from None
    return float(101325 * (1 - 2.25577e-5 * height) ** 5.2559 / (287 * 293.15))


def write_model(folder: Path, description: Description, setup: Setup) -> Path:
    api = load_api()
    from pyenergyplus.dataset import ref_models

    state = api.state_manager.new_state()
    run_quietly(api, state, folder, ["--convert-only", ref_models["medium_office"]])
    api.state_manager.delete_state(state)
    (path,) = folder.glob("*.epJSON")
    model = {
        kind: objects
        for kind, objects in json.loads(path.read_text()).items()
        if not kind.startswith(("Output", "UtilityCost"))  # reports would double its time
    }
    _step_by_the_minute(model, setup)
    for room, zone in zip(description.rooms, zone_names(description), strict=True):
        box = model["AirTerminal:SingleDuct:VAV:Reheat"][f"{zone} VAV Box Component"]
        box["maximum_air_flow_rate"] = room.max_flow / setup.density
        box["constant_minimum_air_flow_fraction"] = room.min_flow / room.max_flow
    # The air units share one schedule for their supply air; give each its own to command.
    for manager in model["SetpointManager:Scheduled"].values():
        unit = manager["setpoint_node_or_nodelist_name"].split()[0]
        if unit in FLOORS.values():
            manager["schedule_name"] = f"{unit} supply"
            model.setdefault("Schedule:Constant", {})[f"{unit} supply"] = {"hourly_value": 12.8}
    multiplier = {"temperature_capacity_multiplier": setup.air_capacity}
    model["ZoneCapacitanceMultiplier:ResearchSpecial"] = {"furniture": multiplier}
    path.write_text(json.dumps(model))
    return path


def zone_names(description: Description) -> list[str]:
    """The model's name for each room. Raises PlantError unless they match one to one."""
    known = {(zone.casefold(), unit.casefold()): zone for zone, unit in ZONES.items()}
    units = [unit.name.casefold() for unit in description.air_units]
    found = [
        known.get((room.name.casefold(), units[room.air_unit]), "") for room in description.rooms
    ]
    if sorted(found) != sorted(ZONES) or len(units) != len(FLOORS):
        raise PlantError(
            "the site's zones and air handlers are not the Medium Office's; start from the "
            "example medium_office.toml"
        )
    return found


def _step_by_the_minute(model: dict[str, Any], setup: Setup) -> None:
    def only(kind: str) -> Any:
        return next(iter(model[kind].values()))

    only("Timestep")["number_of_timesteps_per_hour"] = 60
    only("ConvergenceLimits")["minimum_system_timestep"] = 1
    only("Sizing:Parameters")["timesteps_in_averaging_window"] = 60  # still an hour
    only("Building")["minimum_number_of_warmup_days"] = 2  # it still goes on until it converges
    only("SimulationControl").update(
        run_simulation_for_sizing_periods="No", run_simulation_for_weather_file_run_periods="Yes"
    )
    start = datetime.date(YEAR, setup.month, setup.day)
    period = only("RunPeriod")
    del period["day_of_week_for_start_day"]
    for end, date in (("begin", start), ("end", start + datetime.timedelta(days=401))):
        period |= {
            f"{end}_year": date.year,
            f"{end}_month": date.month,
            f"{end}_day_of_month": date.day,
        }
