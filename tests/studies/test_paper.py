"""What Zhang et al. claim, on their two scenarios."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from supervisor.site import load_site
from supervisor.site.layout import Layout
from supervisor.studies.optimum import solve
from supervisor.studies.problem import Equations, Problem
from supervisor.studies.scenario_file import load_scenario
from supervisor.studies.simulation import Simulation
from tests.support.optima import CASES, SETPOINTS
from tests.support.processes import CONFIG
from tests.support.sites import make_scenario, make_site

pytestmark = pytest.mark.xdist_group("paper")  # so that each day is simulated once
both_laws = pytest.mark.parametrize("law", ["sampled", "continuous"])


@cache
def day(number, law, walls=True):
    site = load_site(CONFIG / ("house.toml" if number == 1 else "house_distributed.toml"))
    site = replace(
        site, period=20.0, air_handlers=(replace(site.air_handlers[0], integration=law),)
    )
    scenario = load_scenario(CONFIG / f"paper_{number}.scenario.toml", site)
    return Simulation(site, replace(scenario, walls=walls)).run().trace


def during(trace, quantity, start, end):
    return trace[quantity][(trace["time"] > start * 3600) & (trace["time"] <= end * 3600)]


@both_laws
def test_every_zeta_stays_positive(law):
    assert day(1, law)["zeta"].min() > 0


def test_ignoring_the_walls_changes_little():
    difference = np.abs(day(1, "sampled")["temperature"] - day(1, "sampled", False)["temperature"])
    assert 0 < difference.max() < 0.05


@both_laws
def test_deviations_shrink_when_the_weight_drops_at_noon(law):
    before = during(day(1, law), "temperature", 1, 10) - SETPOINTS
    after = during(day(1, law), "temperature", 18, 24) - SETPOINTS
    assert 0 < after.min() < after.max() < before.min() / 3


@both_laws
@pytest.mark.parametrize(("number", "hours"), [(1, (12.5, 15.5)), (2, (16.3, 16.9))])
def test_total_flow_rides_its_limit_without_passing_it(law, number, hours):
    trace = day(number, law)
    assert (trace["total_flow"] <= trace["flow_limit"] * 1.005).all()
    riding = during(trace, "total_flow", *hours) / during(trace, "flow_limit", *hours)
    assert riding == pytest.approx(1, abs=0.005)
    assert during(trace, "total_flow", 21, 24).max() < 0.39


@both_laws
def test_with_no_weight_and_no_limit_zones_sit_on_their_set_points(law):
    assert np.abs(during(day(2, law), "temperature", 0, 8) - SETPOINTS).max() < 0.05
    assert (during(day(2, law), "temperature", 9, 24) - SETPOINTS).min() > 0.15


@both_laws
def test_the_target_follows_the_temperature(law):
    gap = np.abs(day(2, law)["target"] - day(2, law)["temperature"])
    assert np.percentile(gap, 98) < 0.05


@both_laws
def test_the_limits_drop_at_16_hours_is_obeyed(law):
    trace = day(2, law)
    assert during(trace, "total_flow", 15.5, 16).min() > 0.45
    assert during(trace, "total_flow", 16.01, 24).max() <= 0.4 * 1.005


@pytest.mark.parametrize("limit", [0.7, 0.5, 0.3])
def test_the_two_zone_example_has_a_convex_domain(limit):
    each = [{"resistance": "15 K/kW", "neighbors": {"East": "18 K/kW"}}, {"resistance": "16 K/kW"}]
    site = make_site(2, each=each, handler={"method": "distributed"})
    scenario = make_scenario(site, gains={"North": "0.1 kW", "East": "0.2 kW"})
    equations = Equations(Problem.of(Layout(site), scenario, 0))
    by_hand = ((30 - 22) / 15 + (24 - 22) / 18 + 0.1) / (1.012 * (22 - 12.8))
    assert equations.flow(np.array([22.0, 24.0]))[0] == pytest.approx(by_hand)

    def feasible(point):
        flow = equations.flow(point)
        return flow.min() >= 0.01 and flow.max() <= 0.5 and flow.sum() <= limit

    inside = [p for p in np.random.default_rng(0).uniform(13, 32, (3000, 2)) if feasible(p)]
    assert 500 < len(inside) < 2500
    assert min(np.linalg.eigvalsh(equations.total_hessian(point, 0))[0] for point in inside) > 0
    assert all(feasible((a + b) / 2) for a, b in zip(inside, reversed(inside), strict=True))


def test_remark_1_a_wall_with_mass_settles_like_one_of_twice_the_resistance():
    case = CASES[8]
    site = case.site(30)
    doubled = tuple(
        replace(z, neighbors={n: 2 * r for n, r in z.neighbors.items()}) for z in site.zones
    )
    controller = replace(site, zones=doubled)
    expected = solve(controller, case.scenario(site)).zones.values()
    simulation = Simulation(controller, case.scenario(site, model="second-order", duration="8 h"))
    simulation.plant.thermal = Simulation(
        site, case.scenario(site, model="second-order")
    ).plant.thermal
    trace = simulation.run().trace
    assert trace["temperature"][-1] == pytest.approx(
        [zone.temperature for zone in expected], abs=0.002
    )
    assert trace["flow"][-1] == pytest.approx([zone.flow for zone in expected], abs=1e-4)
