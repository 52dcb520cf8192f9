"""Site and scenario files, written as a user would."""

import tomlkit

from supervisor.site import parse_site
from supervisor.studies.emulation import free_ports
from supervisor.studies.scenario_file import parse_scenario

NAMES = ("North", "East", "West", "South")
BASIC = {"temperature": "AI1", "flow": "AI2", "flow_setpoint": "AV1"}
FULL = BASIC | {
    "cooling_setpoint": "AV2",
    "heating_setpoint": "AV3",
    "min_flow": "AV4",
    "max_flow": "AV5",
    "damper": "AO1",
    "reheat": "AO2",
    "occupancy": "BV1",
    "co2": "AI3",
    "discharge_temperature": "AI4",
}
FULL_HANDLER = {"total_flow": "AI1", "supply_temperature": "AI2", "fan_status": "BI1"}
PAPER_ROOM = {"comfort_weight": 0.1, "resistance": "15 K/kW", "capacitance": "20 kJ/K"}
QUICK_WRITES = {"write_interval": "0 s", "write_deadband": 0.0}


def _merged(defaults, changes):
    """A change to None drops the key."""
    return {key: value for key, value in (defaults | (changes or {})).items() if value is not None}


def site_table(
    count=4, *, bacnet=None, box=None, handler=None, zone=None, each=None, routed=False, **top
):
    """`zone` changes every zone; `each` is a list of changes, or a function of the index."""
    ours, router, handler_port, *ports = free_ports(3 + count * (not routed))
    networks = {str(2001 + n): f"127.0.0.1:{router}" for n in range((count + 99) // 100)}
    zones = []
    for index in range(count):
        place = (
            f"{2001 + index // 100}:{index % 100 + 1}" if routed else f"127.0.0.1:{ports[index]}"
        )
        usual = {
            "name": NAMES[index] if count <= 4 else f"Room {index + 1}",
            "device": 1001 + index,
            "address": place,
            "type": "box",
            "setpoint": "23 °C",
            "comfort_band": "1.5 K",
            "min_flow": "0.01 kg/s",
            "max_flow": "0.45 kg/s",
        }
        own = each(index) if callable(each) else each[index] if each and index < len(each) else None
        zones.append(_merged(_merged(usual, zone), own))
    usual_handler = {
        "name": "AHU-1",
        "device": 1000,
        "address": f"127.0.0.1:{handler_port}",
        "supply_temperature": "12.8 °C",
        "points": {"total_flow": "AI1"},
    }
    usual_bacnet = {"address": f"127.0.0.1:{ours}", "routers": networks if routed else None}
    return _merged({"format": 1, "mode": "active"}, top) | {
        "bacnet": _merged(usual_bacnet, bacnet or {}),
        "box_types": {"box": BASIC if box is None else box},
        "air_handlers": [_merged(usual_handler, handler)],
        "zones": zones,
    }


def site_text(*arguments, **options):
    return tomlkit.dumps(site_table(*arguments, **options))


def make_site(*arguments, folder=None, **options):
    text = site_text(*arguments, **options)
    return parse_site(text, "site.toml", folder) if folder else parse_site(text)


def write_site(folder, *arguments, **options):
    path = folder / "site.toml"
    path.write_text(site_text(*arguments, **options), encoding="utf-8")
    return path


def make_scenario(site, **keys):
    usual = {"duration": "2 h", "outdoor_temperature": "30 °C", "other_gains": 0.35}
    return parse_scenario(tomlkit.dumps(usual | keys), site)
