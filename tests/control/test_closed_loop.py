"""The whole cycle on a simulated building, against optima that were found another way."""

import numpy as np
import pytest
import tomlkit

from supervisor.site import parse_site
from supervisor.studies.optimum import solve
from supervisor.studies.simulation import Simulation
from tests.support.optima import CASES, LIMIT_BINDS, ONE
from tests.support.sites import (
    NAMES,
    PAPER_ROOM,
    QUICK_WRITES,
    make_scenario,
    make_site,
    site_table,
)


def final(site, scenario):
    return Simulation(site, scenario).run().trace["temperature"][-1]


@pytest.mark.parametrize("period", [1, 5, 60])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_sampled_law_meets_the_optimum(case, period):
    site = case.site(period)
    scenario = case.scenario(site, duration={1: "10 min", 5: "20 min", 60: "90 min"}[period])
    assert final(site, scenario) == pytest.approx(case.temperatures, abs=0.01)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_continuous_law_meets_the_optimum(case):
    site = case.site(10, "continuous")
    scenario = case.scenario(site, duration="75 min")
    broken = [name for name, by in solve(site, scenario).conditions.items() if by]
    assert broken == ["strictly_convex"] * (case.method == ONE and case.weight in (0, 5))
    assert final(site, scenario) == pytest.approx(case.temperatures, abs=0.01)


@pytest.mark.parametrize("integration", ["sampled", "continuous"])
@pytest.mark.parametrize("hot_zones", [NAMES, NAMES[:1]])
def test_a_load_that_cannot_be_met_never_breaks_the_limit(hot_zones, integration):
    case, site = LIMIT_BINDS, LIMIT_BINDS.site(integration=integration)
    gains = {
        name: [
            [at, f"{gain + extra * (name in hot_zones)} kW"]
            for at, extra in (("10 min", 0), ("10 min", 3), ("130 min", 3), ("130 min", 0))
        ]
        for name, gain in zip(NAMES, case.gains, strict=True)
    }
    trace = Simulation(site, case.scenario(site, gains=gains, duration="150 min")).run().trace
    assert (trace["temperature"] > trace["band_high"] + 1).any(), "the load was met after all"
    assert trace["total_flow"].max() == pytest.approx(case.limit, rel=0.01)
    if integration == "sampled":  # the published multipliers wind up
        assert trace["temperature"][-1] == pytest.approx(case.temperatures, abs=0.05)


def test_bands_that_cannot_be_held_widen_alike():
    site = make_site(
        zone=PAPER_ROOM,
        bacnet=QUICK_WRITES,
        handler={"flow_limit": "0.4 kg/s"},
        each=[{"comfort_band": "0.5 K"}],
    )
    scenario = make_scenario(
        site,
        gains=dict(zip(NAMES, ["0.8 kW", "1 kW", "1.2 kW", "1.4 kW"], strict=True)),
        duration="30 min",
    )
    trace = Simulation(site, scenario).run().trace
    beyond = trace["temperature"][-1] - trace["band_high"][-1]
    assert beyond.min() > 0.5
    assert np.ptp(beyond) < 0.01


def test_ventilation_wins_over_the_limit_and_says_so():
    site = make_site(zone={"min_flow": "0.15 kg/s"}, handler={"flow_limit": "0.4 kg/s"})
    result = Simulation(site, make_scenario(site, duration="10 min")).run()
    assert result.trace["flow"][-1] == pytest.approx([0.15] * 4)
    assert "ventilation wins" in result.warnings[0]


@pytest.mark.parametrize(
    ("step", "true_capacitance"),
    [(1, "900 kJ/K"), (-1, "900 kJ/K"), (-1, "450 kJ/K"), (1, "2700 kJ/K")],
)
def test_office_zone_settles_within_an_hour_and_then_writes_little(step, true_capacitance):
    site = make_site(1)
    room = {"North": {"capacitance": true_capacitance}}
    events = [{"at": "3 h", "zone": "North", "setpoint": f"{23 + step} °C"}]
    scenario = make_scenario(
        site, model="office", duration="7 h", events=events, zones=room, other_gains=0.25
    )
    simulation = Simulation(site, scenario)
    trace = simulation.run().trace
    hours, room = trace["time"] / 3600, trace["temperature"][:, 0]
    optimum = solve(site, scenario).zones["North"].temperature
    assert abs(room[hours <= 3][-1] - optimum) > 0.7
    assert np.abs(room[hours >= 4] - optimum).max() < 0.3

    commands = []
    for _ in range(720):
        simulation.step()
        commands.append(simulation.outcome.flow_command[0])
    assert np.count_nonzero(np.diff(commands)) <= 12


@pytest.mark.parametrize("bias", [-0.06, 0.06])
def test_a_biased_flow_sensor_leaves_no_offset(bias):
    site = make_site(1, zone=PAPER_ROOM, bacnet=QUICK_WRITES, handler={"energy_weight": 0})
    faults = [{"zone": "North", "kind": "flow_bias", "value": bias}]
    assert final(site, make_scenario(site, faults=faults, duration="30 min")) == pytest.approx(
        [23], abs=0.005
    )


def test_air_that_we_do_not_command_counts_against_the_limit():
    site = make_site(zone=PAPER_ROOM, bacnet=QUICK_WRITES, handler={"flow_limit": "0.9 kg/s"})
    events = [{"at": "10 min", "other_flow": "0.25 kg/s"}]
    trace = (
        Simulation(site, make_scenario(site, events=events, duration="30 min", other_gains=0.3))
        .run()
        .trace
    )
    assert trace["total_flow"][-1, 0] == pytest.approx(0.9, rel=1e-3)
    assert trace["flow"][-1].sum() == pytest.approx(0.65, rel=1e-3)


def test_flow_limit_holds_after_the_deadband_with_noisy_offices():
    site = make_site(12, handler={"flow_limit": "2.1 kg/s"}, period="15 s")
    gains = {
        f"Room {n}": [["0 h", f"{n / 6} kW"], ["3 h", f"{3 - n / 6} kW"]] for n in range(1, 13)
    }
    trace = (
        Simulation(site, make_scenario(site, model="office", gains=gains, duration="4 h"))
        .run()
        .trace
    )
    total = trace["total_flow"][trace["time"] > 120, 0]
    assert 2.05 < total.max() <= 2.1 * 1.01


def test_taking_over_causes_no_bump():
    site = make_site(1, handler={"energy_weight": 2}, bacnet=QUICK_WRITES)
    simulation = Simulation(site, make_scenario(site, model="office", duration="10 min"))
    flows = [simulation.plant.flow[0], *simulation.run().trace["flow"][:, 0]]
    assert flows[1] == pytest.approx(flows[0], abs=1e-9)
    assert np.abs(np.diff(flows)).max() < 0.03 * 0.45 < flows[0] - flows[-1]


def test_air_handlers_with_different_laws_do_not_disturb_each_other():
    cases = (CASES[1], "continuous"), (CASES[9], "sampled")
    first, second = (site_table(**case.site_options(10, how)) for case, how in cases)
    for entry in (*second["air_handlers"], *second["zones"]):
        entry |= {"name": f"{entry['name']} 2", "device": entry["device"] + 1000}
        entry |= {"address": f"127.0.0.2:{entry['device']}"}
        if "neighbors" in entry:
            entry["neighbors"] = {f"{name} 2": wall for name, wall in entry["neighbors"].items()}
    for table in (first, second):
        for zone in table["zones"]:
            zone["air_handler"] = table["air_handlers"][0]["name"]
    first["air_handlers"] += second["air_handlers"]
    first["zones"] += second["zones"]
    site = parse_site(tomlkit.dumps(first))
    gains = {z.name: f"{gain} kW" for z, gain in zip(site.zones, 2 * CASES[1].gains, strict=True)}
    expected = CASES[1].temperatures + CASES[9].temperatures
    assert final(site, CASES[1].scenario(site, gains=gains)) == pytest.approx(expected, abs=0.01)
