"""The paper's steady-state problems (2) and (4), as functions of the zone temperatures.

Written from the paper and not from `control`, so that each can vouch for the other.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from bacnet_sim import Building
from supervisor.arrays import Floats, Integers, Mask
from supervisor.cycle import Controls
from supervisor.errors import InputError
from supervisor.site.layout import Layout
from supervisor.studies.building import build
from supervisor.studies.scenario import Scenario
from supervisor.units import AIR_HEAT


@dataclass(frozen=True)
class Problem:
    """Arrays by zone, until marked otherwise."""

    zone: Integers  # its place in the site
    group: Integers
    on: Mask
    sign: Floats
    supply: Floats
    setpoint: Floats
    band: Floats
    min_flow: Floats
    max_flow: Floats
    comfort_weight: Floats
    energy_weight: Floats
    cop: Floats
    separable: Floats  # s phi; zero under the cubic fan cost
    conductance: Floats  # 1/R
    load: Floats  # T_o/R + Q
    # By air handler.
    cubic: Floats  # w s; zero under the separable fan cost
    limit: Floats
    other_flow: Floats
    # For the whole site.
    outdoor: float
    walls: tuple[tuple[int, int, float], ...]  # from both sides, by place in the site

    @classmethod
    def of(cls, layout: Layout, scenario: Scenario, time: float) -> "Problem":
        """With the weather, gains and events as they stand at `time`."""
        controls = Controls.of(layout)
        if scenario.model == "energyplus":
            raise InputError(
                "the optimum needs an RC model, with its outdoor_temperature and gains"
            )
        building = build(layout, scenario, controls)
        assert isinstance(building, Building)
        building.time = time
        building.advance(0)
        own, described = building.rooms.own, building.description
        season, supply = layout.season(), own["supply_temperature"]
        sign = np.where(
            np.isnan(season), np.where(supply < own["cooling_setpoint"], 1.0, -1.0), season
        )
        separable = layout.handler_is("fan_cost", "separable")
        distributed = layout.handler_is("method", "distributed")[layout.group] & scenario.walls
        weight, conductance = layout.column("energy_weight"), 1 / described.column("resistance")
        outdoor = scenario.outdoor_temperature.at(time)
        fan = layout.inherited("fan_coefficient") * layout.inherited("phi")
        return cls(
            zone=np.arange(len(supply)),
            group=layout.group,
            on=building.running() > 0,
            sign=sign,
            supply=supply,
            setpoint=np.where(sign > 0, own["cooling_setpoint"], own["heating_setpoint"]),
            band=layout.column("comfort_band"),
            min_flow=np.maximum(own["min_flow"], layout.column("min_flow")),
            max_flow=layout.max_flow,
            comfort_weight=layout.column("comfort_weight"),
            energy_weight=np.where(np.isnan(weight), controls.energy_weight[layout.group], weight),
            cop=layout.inherited("cop"),
            separable=fan * separable[layout.group],
            conductance=conductance,
            load=conductance * outdoor + building.gain(time),
            cubic=controls.energy_weight * layout.handler_column("fan_coefficient") * ~separable,
            limit=controls.lowest_limit,
            other_flow=building.other_flow,
            outdoor=outdoor,
            walls=tuple(w for w in layout.walls() if distributed[w[0]] and distributed[w[1]]),
        )

    def only(self, zones: Mask) -> "Problem":
        by_zone = [item.name for item in fields(self)][:-5]
        return replace(self, **{name: getattr(self, name)[zones] for name in by_zone})


class Equations:
    """The flows that hold given temperatures, the cost, and their derivatives."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        place = {zone: index for index, zone in enumerate(problem.zone.tolist())}
        self.coupling: Floats = np.diag(-problem.conductance)  # heat = this @ Z + load
        for zone, neighbor, conductance in problem.walls:
            if zone in place and neighbor in place:
                self.coupling[place[zone], place[neighbor]] += conductance
                self.coupling[place[zone], place[zone]] -= conductance
        self.handlers: Integers = np.unique(problem.group)
        self.member: Floats = (problem.group == self.handlers[:, None]).astype(float)

    def air(self, target: Floats) -> Floats:
        """The heat that 1 kg/s carries away."""
        return AIR_HEAT * (target - self.problem.supply)

    def flow(self, target: Floats) -> Floats:
        return (self.coupling @ target + self.problem.load) / self.air(target)

    def flow_jacobian(self, target: Floats) -> Floats:
        heat: Floats = self.coupling - np.diag(AIR_HEAT * self.flow(target))
        return heat / self.air(target)[:, None]

    def total(self, target: Floats) -> Floats:
        return self.member @ self.flow(target) + self.problem.other_flow[self.handlers]

    def fan_price(self, target: Floats) -> Floats:
        """By air handler: the marginal cost of the cubic fan."""
        return 3 * self.problem.cubic[self.handlers] * self.total(target) ** 2

    def air_cost(self, target: Floats) -> Floats:
        """The cost of one more kg/s in each zone, at a fixed temperature."""
        problem = self.problem
        own = np.abs(self.air(target)) / problem.cop + problem.separable * self.flow(target)
        return problem.energy_weight * own + self.fan_price(target) @ self.member

    def cost(self, target: Floats) -> float:
        problem, flow = self.problem, self.flow(target)
        comfort = problem.comfort_weight * (target - problem.setpoint) ** 2 / 2
        energy = flow * np.abs(self.air(target)) / problem.cop + problem.separable * flow**2 / 2
        fan = problem.cubic[self.handlers] @ self.total(target) ** 3
        return float(comfort.sum() + problem.energy_weight @ energy + fan)

    def gradient(self, target: Floats) -> Floats:
        problem = self.problem
        coil = problem.sign * problem.energy_weight / problem.cop * AIR_HEAT * self.flow(target)
        direct = problem.comfort_weight * (target - problem.setpoint) + coil
        return direct + self.air_cost(target) @ self.flow_jacobian(target)

    def total_hessian(self, target: Floats, row: int) -> Floats:
        """Of h(Z) for one air handler: the matrix of Assumption 3."""
        half: Floats = (
            self.flow_jacobian(target) * (self.member[row] * AIR_HEAT / self.air(target))[:, None]
        )
        return -(half + half.T)
