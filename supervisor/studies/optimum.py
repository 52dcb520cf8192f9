"""The steady-state optimum, solved centrally with scipy, and what the paper's theory says of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from supervisor.arrays import Floats, Mask
from supervisor.errors import InputError, OperationError
from supervisor.site import Site
from supervisor.site.layout import Layout
from supervisor.studies.assumptions import paper_conditions
from supervisor.studies.problem import Equations, Problem
from supervisor.studies.scenario import Scenario
from supervisor.units import AIR_HEAT, Kind

MAX_COUPLED_ZONES = 400  # SLSQP is dense, so its time grows with the cube
ACTIVE = 1e-6  # a constraint this near its bound may bind
BINDING = 1e-7  # and it does if its multiplier is over this
ZONE_LIMITS = ("band_high", "band_low", "max_flow", "min_flow")


@dataclass
class ZoneOptimum:
    temperature: float
    flow: float
    on: bool = True
    zeta: float = 0.0
    multipliers: dict[str, float] = field(default_factory=dict)  # by limit

    @property
    def binding(self) -> list[str]:
        return [limit for limit, value in self.multipliers.items() if value > BINDING]


@dataclass
class HandlerOptimum:
    total_flow: float
    price: float
    limit_price: float


@dataclass
class Optimum:
    zones: dict[str, ZoneOptimum] = field(default_factory=dict)
    air_handlers: dict[str, HandlerOptimum] = field(default_factory=dict)
    cost: float = 0.0
    residual: float = 0.0  # of the KKT conditions
    infeasible: list[str] = field(default_factory=list)  # each limit at fault, in words
    # Each of the paper's conditions that applies here, and who breaks it.
    conditions: dict[str, list[str]] = field(default_factory=dict)


def solve(site: Site, scenario: Scenario, time: float | None = None) -> Optimum:
    """At `time`, or else at the scenario's end."""
    layout, result = Layout(site), Optimum()
    problem = Problem.of(layout, scenario, scenario.duration if time is None else time)
    for index in np.flatnonzero(~problem.on):
        floating = problem.load[index] / problem.conductance[index]
        result.zones[site.zones[index].name] = ZoneOptimum(floating, 0.0, on=False)
    for zones in _independent_parts(problem):
        if zones.sum() > MAX_COUPLED_ZONES:
            raise InputError(
                f"{zones.sum()} zones share an air handler or walls, and the limit for a central "
                f"solution is {MAX_COUPLED_ZONES}"
            )
        _Part(site, problem.only(zones), result).solve()
    result.zones = {z.name: result.zones[z.name] for z in site.zones if z.name in result.zones}
    return result


def _independent_parts(problem: Problem) -> list[Mask]:
    part = problem.group.copy()
    for zone, neighbor, _ in problem.walls:
        if part[zone] != part[neighbor]:
            part[part == part[neighbor]] = part[zone]
    return [(part == label) & problem.on for label in np.unique(part[problem.on])]


class _Part:
    """Zones that share a price or walls."""

    def __init__(self, site: Site, problem: Problem, result: Optimum) -> None:
        self.site, self.problem, self.result = site, problem, result
        self.equations = Equations(problem)
        self.names = np.array([site.zones[zone].name for zone in problem.zone], dtype=object)
        self.low, self.high = problem.setpoint - problem.band, problem.setpoint + problem.band
        self.limit = np.minimum(problem.limit[self.equations.handlers], 1e6)

    def solve(self) -> None:
        problem, equations = self.problem, self.equations
        start = self._feasible_start()
        if start is None:
            return
        scale = float(problem.comfort_weight.mean())
        found = self._minimize(
            lambda target: equations.cost(target) / scale,
            lambda target: equations.gradient(target) / scale,
            start,
            rows=slice(None),
        )
        self._report(found)

    def _slack(self, target: Floats) -> Floats:
        """Not negative where the flow ranges and the limits hold."""
        problem, flow = self.problem, self.equations.flow(target)
        spare = self.limit - self.equations.total(target)
        return np.concatenate([problem.max_flow - flow, flow - problem.min_flow, spare])

    def _slack_jacobian(self, target: Floats) -> Floats:
        slope = self.equations.flow_jacobian(target)
        return np.vstack([-slope, slope, -self.equations.member @ slope])

    def _minimize(self, cost: Any, gradient: Any, start: Floats, rows: slice) -> Floats:
        constraint = {
            "type": "ineq",
            "fun": lambda target: self._slack(target)[rows],
            "jac": lambda target: self._slack_jacobian(target)[rows],
        }
        found = optimize.minimize(
            cost,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=optimize.Bounds(self.low, self.high),
            constraints=[constraint],
            options={"ftol": 1e-14, "maxiter": 500},
        )
        target: Floats = found.x
        return target

    def _feasible_start(self) -> Floats | None:
        """A point within every limit; or None, with the limits at fault in the result."""
        problem, equations, text = self.problem, self.equations, self.site.display.text
        faults = self.result.infeasible
        known = len(faults)
        nearest = np.minimum(
            problem.sign * (self.low - problem.supply), problem.sign * (self.high - problem.supply)
        )
        for name, supply in zip(
            self.names[nearest <= 0], problem.supply[nearest <= 0], strict=True
        ):
            shown = text(supply, Kind.TEMPERATURE)
            faults.append(f"{name}: supply_temperature {shown} is not clear of its comfort band")
        if len(faults) > known:
            return None
        start, missing = self._least_violation()
        for index in np.flatnonzero(missing > ACTIVE):
            key, zone = ("max_flow", "min_flow")[index // len(start)], index % len(start)
            bound, needs = getattr(problem, key)[zone], equations.flow(start)[zone]
            faults.append(
                f"{self.names[zone]}: its comfort band cannot be held within {key} "
                f"{text(bound, Kind.FLOW)}; it takes {text(needs, Kind.FLOW)}"
            )
        if len(faults) > known:
            return None
        if (equations.total(start) > self.limit).any():
            start = self._least_air(start)
        for handler, total, limit in zip(
            equations.handlers, equations.total(start), self.limit, strict=True
        ):
            if total > limit + ACTIVE:
                faults.append(
                    f"{self.site.air_handlers[handler].name}: flow_limit {text(limit, Kind.FLOW)} "
                    f"is under the {text(total, Kind.FLOW)} that the comfort bands and minimum "
                    "flows need"
                )
        return None if len(faults) > known else start

    def _least_violation(self) -> tuple[Floats, Floats]:
        """The flow ranges are linear in Z, so a linear program finds what they miss, in kW."""
        problem, count = self.problem, len(self.low)
        rows, bounds = [], []
        for side, flow in ((1, problem.max_flow), (-1, problem.min_flow)):
            sign = side * problem.sign
            rows.append(sign[:, None] * (self.equations.coupling - np.diag(AIR_HEAT * flow)))
            bounds.append(-sign * (problem.load + AIR_HEAT * flow * problem.supply))
        found = optimize.linprog(
            np.concatenate([np.zeros(count), np.ones(2 * count)]),
            A_ub=np.hstack([np.vstack(rows), -np.eye(2 * count)]),
            b_ub=np.concatenate(bounds),
            bounds=[*zip(self.low, self.high, strict=True), *[(0, None)] * (2 * count)],
        )
        return found.x[:count], found.x[count:]

    def _least_air(self, start: Floats) -> Floats:
        equations = self.equations

        def excess(target: Floats) -> Floats:
            return np.maximum(equations.total(target) / self.limit - 0.999, 0.0)

        def gradient(target: Floats) -> Floats:
            slope = equations.member @ equations.flow_jacobian(target)
            return 2e4 * (excess(target) / self.limit) @ slope

        ranges = slice(2 * len(start))
        return self._minimize(
            lambda z: 1e4 * float((excess(z) ** 2).sum()), gradient, start, ranges
        )

    def _report(self, target: Floats) -> None:
        equations, result, count = self.equations, self.result, len(target)
        # The multipliers are the non-negative mix of binding constraints that cancels the gradient.
        slack = np.concatenate([self.high - target, target - self.low, self._slack(target)])
        normals = np.vstack([-np.eye(count), np.eye(count), self._slack_jacobian(target)])
        gradient, multipliers = equations.gradient(target), np.zeros(len(slack))
        if (active := slack < ACTIVE).any():
            multipliers[active] = optimize.nnls(normals[active].T, gradient)[0]
        residual = np.abs(gradient - multipliers @ normals) / self.problem.comfort_weight  # K
        if residual.max() > 1e-3 or slack.min() < -1e-5:
            raise OperationError(
                "the solver did not converge; check the weights for extreme values"
            )
        by_zone, limit_price = multipliers[: 4 * count].reshape(4, count), multipliers[4 * count :]
        zeta = equations.air_cost(target) + limit_price @ equations.member + by_zone[2] - by_zone[3]
        for index, (name, flow) in enumerate(zip(self.names, equations.flow(target), strict=True)):
            named = dict(zip(ZONE_LIMITS, by_zone[:, index].tolist(), strict=True))
            result.zones[name] = ZoneOptimum(
                float(target[index]), float(flow), True, float(zeta[index]), named
            )
        prices = equations.fan_price(target) + limit_price
        for row, (handler, total) in enumerate(
            zip(equations.handlers, equations.total(target), strict=True)
        ):
            found = HandlerOptimum(float(total), float(prices[row]), float(limit_price[row]))
            result.air_handlers[self.site.air_handlers[handler].name] = found
        result.cost += equations.cost(target)
        result.residual = max(result.residual, float(residual.max()))
        for condition, broken_by in paper_conditions(self.site, equations, target, zeta):
            result.conditions.setdefault(condition, []).extend(broken_by)
