"""The conditions under which the paper's theorems hold."""

from collections.abc import Iterator

import numpy as np

from supervisor.arrays import Floats, Mask
from supervisor.site import Site
from supervisor.studies.problem import Equations
from supervisor.units import AIR_HEAT

WORDING = {
    "relaxation_tight": "The relaxation (5) is tight: no zeta is negative",
    "strictly_convex": "The cost (4a) is strictly convex: w > 0 and r > w c²/(s phi eta²)",
    "assumption_1": "Assumption 1: each set point needs at least the minimum flow",
    "assumption_2": "Assumption 2: each house that is on needs some air",
    "assumption_3": "Assumption 3: total flow is convex in the temperatures",
}


def paper_conditions(
    site: Site, equations: Equations, target: Floats, zeta: Floats
) -> Iterator[tuple[str, list[str]]]:
    """Each condition that applies, with the zones or air handlers that break it."""
    problem = equations.problem
    zones = [site.zones[index] for index in problem.zone]
    house = np.array([zone.is_house for zone in zones])

    def names(broken: Mask) -> list[str]:
        return [zone.name for zone, breaks in zip(zones, broken, strict=True) if breaks]

    yield "relaxation_tight", names(zeta < -1e-6)
    if (separable := problem.separable > 0).any():
        weight = problem.energy_weight
        curvature = problem.comfort_weight * problem.separable * problem.cop**2
        yield (
            "strictly_convex",
            names(separable & ((weight == 0) | (curvature <= weight * AIR_HEAT**2))),
        )
    needs = (problem.load - problem.conductance * problem.setpoint) / equations.air(
        problem.setpoint
    )
    if not house.all():
        against_weather = problem.sign * (problem.outdoor - problem.setpoint) > 0
        yield "assumption_1", names(~house & ~(against_weather & (needs >= problem.min_flow)))
    if house.any():
        yield "assumption_2", names(house & (needs <= 0))
    yield (
        "assumption_3",
        [
            site.air_handlers[handler].name
            for row, handler in enumerate(equations.handlers)
            if np.linalg.eigvalsh(equations.total_hessian(target, row))[0] < -1e-12
        ],
    )
