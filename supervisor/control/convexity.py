"""The paper's Assumption 3: total flow is a convex function of the zone temperatures."""

import numpy as np

from supervisor.arrays import Floats, Mask
from supervisor.control.model import Model, Situation, through_live_walls
from supervisor.control.reply import LEAST_LIFT
from supervisor.units import AIR_HEAT

LARGEST_EXACT_TEST = 400  # zones; past that, diagonal dominance alone decides
NOT_CONVEX = (
    "Assumption 3 fails: total flow is not convex in the zone temperatures, so Method II may "
    "settle away from the optimum"
)


def air_is_convex(model: Model, now: Situation, target: Floats) -> Mask:
    """By air handler, whether the Hessian of h(Z) is positive semi-definite at `target`."""
    walls, (wall, conductance, load) = model.walls, through_live_walls(model, now)
    lift = np.maximum(now.sign * (target - now.supply), LEAST_LIFT)
    heat = load + model.over_walls(wall * target[walls.neighbor]) - conductance * now.supply
    diagonal = 2 * now.sign * heat / (AIR_HEAT * lift**3) * now.active
    across = -wall * (lift[walls.zone] ** -2 + lift[walls.neighbor] ** -2) / AIR_HEAT
    convex: Mask = model.total(diagonal + model.over_walls(across) < 0) == 0
    for handler in np.flatnonzero(~convex):
        member = model.group == handler
        if member.sum() <= LARGEST_EXACT_TEST:
            place, inside = np.cumsum(member) - 1, member[walls.zone] & member[walls.neighbor]
            hessian = np.diag(diagonal[member])
            hessian[place[walls.zone[inside]], place[walls.neighbor[inside]]] = across[inside]
            convex[handler] = np.linalg.eigvalsh(hessian)[0] >= -1e-12
    return convex
