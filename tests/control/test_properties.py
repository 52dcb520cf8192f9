"""Random buildings, against the central optimum; and who may know what."""

from dataclasses import replace

import numpy as np
import pytest

from supervisor.control.model import Model, Situation
from supervisor.control.sampled import SampledLaw
from supervisor.site.layout import Layout
from supervisor.studies.optimum import solve
from supervisor.studies.simulation import Simulation
from tests.support.optima import CASES
from tests.support.sites import PAPER_ROOM, QUICK_WRITES, make_scenario, make_site

COUNT = 6


def random_building(random, kind):
    heating, community = random.random() < 0.4, kind == "community"

    def room(index):
        zone = {
            "setpoint": f"{random.uniform(21, 24)} °C",
            "comfort_band": f"{random.uniform(0.8, 2.5)} K",
            "min_flow": f"{random.choice([0.0, 0.01, random.uniform(0.03, 0.09)])} kg/s",
            "max_flow": f"{random.uniform(0.13, 0.4)} kg/s",
            "comfort_weight": random.uniform(0.05, 0.5),
            "resistance": f"{random.uniform(10, 25)} K/kW",
            "capacitance": f"{random.uniform(15, 60)} kJ/K",
        }
        if kind == "distributed" and index:
            others = random.choice(index, min(index, 2), replace=False)
            zone["neighbors"] = {f"Room {n + 1}": f"{random.uniform(12, 40)} K/kW" for n in others}
        if community:
            supply = random.uniform(*((35, 45) if index % 3 == 0 else (11, 15)))
            zone |= {
                "supply_temperature": f"{supply} °C",
                "min_flow": "0 kg/s",
                "cop": random.uniform(2, 4),
            }
            zone |= {"energy_weight": random.uniform(0, 2), "fan_coefficient": random.uniform(1, 3)}
            zone["points"] = {"fan_status": "BI1"}
        return zone

    handler = {
        "method": "distributed" if kind == "distributed" else "decentralized",
        "energy_weight": random.uniform(0, 2),
        "supply_temperature": "38 °C" if heating else "12.8 °C",
        "fan_coefficient": random.uniform(0.2, 2),
        "fan_cost": "separable" if community else str(random.choice(["cubic", "separable"])),
        "phi": "1 kg/s",
    }
    site = make_site(COUNT, period="15 s", bacnet=QUICK_WRITES, handler=handler, each=room)
    gains = random.uniform(0, 0.3, COUNT) if heating else random.uniform(0.2, 1.0, COUNT)
    keys = {"outdoor_temperature": "0 °C" if heating else "32 °C"}
    if community:
        gains = random.uniform(0.5, 1.2, COUNT) * np.where(np.arange(COUNT) % 3, 1, -1)
        events = [{"at": "5 min", "zone": name, "fan": False} for name in ("Room 2", "Room 3")]
        keys = {
            "outdoor_temperature": "22 °C",
            "events": [*events, {"at": "10 min", "zone": "Room 2", "fan": True}],
        }
    named = {zone.name: f"{gain} kW" for zone, gain in zip(site.zones, gains, strict=True)}
    return site, make_scenario(site, gains=named, duration="75 min", **keys)


def feasible_building(seed, kind):
    """Half of them have a limit that binds."""
    random = np.random.default_rng(seed)
    for _ in range(200):
        site, scenario = random_building(random, kind)
        if (free := solve(site, scenario)).infeasible:
            continue
        limit = free.air_handlers["AHU-1"].total_flow * (
            random.uniform(0.9, 0.99) if seed % 2 else 2
        )
        site = replace(site, air_handlers=(replace(site.air_handlers[0], flow_limit=limit),))
        found = solve(site, scenario)
        # A zone whose box cannot hold its band is not rescued by chilling its neighbours.
        if not found.infeasible and all(len(zone.binding) < 2 for zone in found.zones.values()):
            return site, scenario, found
    raise AssertionError("no feasible building")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["decentralized", "distributed", "community"])
def test_random_buildings_settle_at_the_central_optimum(kind, seed):
    site, scenario, found = feasible_building(seed, kind)
    simulation = Simulation(site, scenario)
    trace, zones = simulation.run().trace, list(found.zones.values())
    on = np.array([zone.on for zone in zones])
    assert on.sum() == COUNT - (kind == "community")
    assert trace["temperature"][-1, on] == pytest.approx(
        [z.temperature for z in zones if z.on], abs=0.02
    )
    assert trace["limit_price"][-1, 0] == pytest.approx(
        found.air_handlers["AHU-1"].limit_price, abs=0.02
    )
    multipliers = simulation.cycle.law.multipliers()
    for index in np.flatnonzero(on):
        bounds = zones[index].multipliers
        ours = multipliers.balance[index], multipliers.band[index], multipliers.flow[index]
        theirs = (
            zones[index].zeta,
            bounds["band_high"] - bounds["band_low"],
            bounds["max_flow"] - bounds["min_flow"],
        )
        assert ours == pytest.approx(theirs, abs=0.05, rel=0.02)


def corridor(**handler):
    def room(index):
        return {"neighbors": {f"Room {index}": "10 K/kW"}} if index else None

    return make_site(
        COUNT,
        zone=PAPER_ROOM,
        bacnet=QUICK_WRITES,
        each=room,
        handler={"method": "distributed"} | handler,
    )


# In a step of the continuous law, a neighbour has already answered its own neighbours.
@pytest.mark.parametrize(("integration", "walls"), [("sampled", 1), ("continuous", 2)])
def test_news_travels_only_through_walls_and_the_price(integration, walls):
    """With the price held at zero, a zone can learn of a far room only wall by wall."""
    site = corridor(fan_cost="separable", integration=integration, points=None)
    site = replace(site, period=0.2)  # one integration step a sample
    calm, disturbed = (Simulation(site, make_scenario(site, walls=False)) for _ in range(2))
    for simulation in (calm, disturbed):
        for _ in range(20):
            simulation.step()
    disturbed.plant.rooms.own["temperature"] = (
        disturbed.plant.rooms.own["temperature"] + np.eye(COUNT)[0]
    )
    reach = []
    for _ in range(8):
        calm.step()
        disturbed.step()
        assert disturbed.outcome.plan.price == 0
        differs = np.abs(calm.outcome.plan.target - disturbed.outcome.plan.target) > 1e-13
        reach.append(np.flatnonzero(differs).max(initial=0))
    assert all(far <= walls * (sample + 1) for sample, far in enumerate(reach))
    assert reach[-1] >= 2


def test_a_silent_neighbour_becomes_load_without_a_bump():
    case = CASES[11]  # the walls carry heat, and with no weight the target stays put
    site = case.site()
    faults = [{"zone": "East", "kind": "temperature_reads", "at": "30 min", "until": "40 min"}]
    result = Simulation(site, case.scenario(site, faults=faults, duration="1 h")).run()
    assert [state for _, zone, state, _ in result.changes if zone == "East"] == [
        "controlled",
        "fault",
        "recovering",
        "controlled",
    ]
    flows = result.trace["flow"][result.trace["time"] > 1500]
    assert np.ptp(flows, axis=0).max() < 1e-4


def test_assumption_3_is_warned_of_only_when_it_fails():
    def warnings(gain):
        def room(index):
            return {
                "setpoint": f"{17 + 10 * index} °C",
                "neighbors": {"North": "2 K/kW"} if index else None,
            }

        site = make_site(
            2,
            zone=PAPER_ROOM
            | {"resistance": "500 K/kW", "max_flow": "3 kg/s", "capacitance": "200 kJ/K"},
            each=room,
            handler={"method": "distributed", "energy_weight": 0},
        )
        scenario = make_scenario(
            site, gains={"North": f"{gain} kW", "East": "6 kW"}, duration="20 min"
        )
        return Simulation(site, scenario).run().warnings, solve(site, scenario).conditions[
            "assumption_3"
        ]

    assert warnings(5) == ([], [])
    (warning,), broken_by = warnings(-4)
    assert "Assumption 3 fails" in warning
    assert broken_by == ["AHU-1"]


@pytest.mark.parametrize("seed", range(40))
def test_the_law_keeps_ranges_and_the_limit_in_any_situation(seed):
    random, layout = np.random.default_rng(seed), Layout(corridor())
    model = Model.of(layout)
    law = SampledLaw(model)
    for _ in range(10):
        sign, low = random.choice([1.0, -1.0], COUNT), random.uniform(0, 0.1, COUNT)
        now = Situation(
            active=random.random(COUNT) < 0.8,
            temperature=random.uniform(10, 40, COUNT),
            flow=random.uniform(0, 1, COUNT),
            supply=23 - sign * random.uniform(2, 20, COUNT),
            sign=sign,
            setpoint=np.full(COUNT, 23.0),
            min_flow=low,
            max_flow=low + random.uniform(0, 0.5, COUNT),
            energy_weight=np.full(COUNT, random.choice([0, 1, 100.0])),
            load=random.normal(2, 5, COUNT),
            wall_flow=random.normal(0, 0.3, len(model.walls.zone)),
            fan_weight=random.choice([0, 1, 100.0], 1),
            limit=random.choice([0.2, 0.8, 1.5, np.inf], 1),
            other_flow=random.uniform(0, 0.3, 1),
        )
        plan = law.step(now, 5.0)
        assert (now.min_flow * now.active <= plan.flow).all()
        assert (plan.flow <= now.max_flow * now.active).all()
        room = max(now.limit[0] - now.other_flow[0], now.min_flow @ now.active)
        assert plan.flow.sum() <= room + 1e-5
        if plan.limit_price[0] > 0:
            assert plan.flow.sum() == pytest.approx(room, abs=1e-4), (
                "a price on air that is not short"
            )
