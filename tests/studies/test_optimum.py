from dataclasses import replace

import pytest

from supervisor.studies.optimum import solve
from tests.support.optima import CASES
from tests.support.sites import PAPER_ROOM, make_scenario, make_site


def solved(case):
    site = case.site()
    return solve(site, case.scenario(site))


@pytest.mark.parametrize("case", CASES, ids=str)
def test_known_optima_and_their_binding_limits(case):
    found = solved(case)
    assert [z.temperature for z in found.zones.values()] == pytest.approx(
        case.temperatures, abs=0.002
    )
    assert (found.air_handlers["AHU-1"].limit_price > 0) == ("total limit" in case.name)
    expected = {"one box at its maximum": ["max_flow"], "comfort band binds": ["band_high"]}
    assert found.zones["South"].binding == expected.get(case.name, [])
    assert found.conditions["relaxation_tight"] == []


@pytest.mark.parametrize("case", [CASES[1], CASES[15]], ids=str)
def test_lambda_is_what_more_air_would_save(case):
    saving = (
        solved(replace(case, limit=case.limit - 1e-4)).cost
        - solved(replace(case, limit=case.limit + 1e-4)).cost
    ) / 2e-4
    assert solved(case).air_handlers["AHU-1"].limit_price == pytest.approx(saving, rel=1e-3)


def test_a_zone_held_at_its_minimum_flow_breaks_assumption_1_and_tightness():
    site = make_site(
        2, zone=PAPER_ROOM, each=[{"min_flow": "0.105 kg/s"}], handler={"energy_weight": 0.1}
    )
    found = solve(site, make_scenario(site, gains={"North": "0.5 kW", "East": "0.5 kW"}))
    assert found.zones["North"].binding == ["min_flow"]
    assert found.conditions["assumption_1"] == found.conditions["relaxation_tight"] == ["North"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (
            {"handler": {"flow_limit": "0.3 kg/s"}},
            "AHU-1: flow_limit 0.300 kg/s is under the 0.656",
        ),
        (
            {"each": [{"max_flow": "0.1 kg/s"}]},
            "North: its comfort band cannot be held within max_flow",
        ),
        (
            {"each": [{"min_flow": "0.4 kg/s"}]},
            "North: its comfort band cannot be held within min_flow",
        ),
        (
            {"each": [{"supply_temperature": "22 °C"}]},
            "North: supply_temperature 22.0 °C is not clear",
        ),
    ],
)
def test_an_infeasible_problem_names_the_limit_at_fault(options, fault):
    site = make_site(zone=PAPER_ROOM, **options)
    gains = {zone.name: "1.575 kW" for zone in site.zones}
    (reported,) = solve(site, make_scenario(site, gains=gains)).infeasible
    assert reported.startswith(fault)
