"""The default law: the paper's equilibria, with its fast multipliers solved at each sample."""

import numpy as np

from supervisor.arrays import Floats, some
from supervisor.control.model import Model, Multipliers, Plan, Situation, through_live_walls
from supervisor.control.price import Market, clear
from supervisor.control.reply import Reply
from supervisor.units import AIR_HEAT

MESSAGE_DAMPING = 0.5  # undamped, two neighbours can answer each other for ever


class SampledLaw:
    """Method II where the model has walls; Method I is the same without neighbours."""

    def __init__(self, model: Model) -> None:
        self.model = model
        by_zone, by_handler = np.zeros(len(model.group)), np.zeros(len(model.cubic_fan))
        self._market = Market(by_zone, by_zone, by_handler, by_handler, by_handler)
        # What each zone last told its neighbours: its Z, and what extra heat in it costs.
        self._told_target = by_zone
        self._told_heat_cost = by_zone
        self._active = np.zeros(len(model.group), dtype=bool)

    def step(self, now: Situation, _elapsed: float) -> Plan:
        model = self.model
        if len(model.walls.zone):
            self._reply = self._reply_among_neighbors(now)
        else:
            drive = now.sign * (now.load - model.conductance * now.supply)
            self._reply = Reply(model, now, model.conductance, drive, 0.0)
        market = self._market = clear(self._reply, self._market)
        if len(model.walls.zone):
            self._tell_neighbors(now)
        target = now.supply + now.sign * market.lift
        return Plan(target, market.flow, market.price, market.limit_price, market.widening)

    def multipliers(self) -> Multipliers:
        return self._settled()[1]

    def _settled(self) -> tuple[Floats, Multipliers]:
        return self._reply.settle(self._market.lift, self._market.price[self.model.group])

    def _reply_among_neighbors(self, now: Situation) -> Reply:
        model, neighbor = self.model, self.model.walls.neighbor
        joining = now.active & ~self._active
        if some(joining):
            lift = np.maximum(np.abs(now.temperature - now.supply), 1.0)
            air = self._market.price[model.group] / (AIR_HEAT * lift)
            heat_cost = now.sign * (now.energy_weight / model.cop + air)
            self._told_target = np.where(joining, now.temperature, self._told_target)
            self._told_heat_cost = np.where(joining, heat_cost, self._told_heat_cost)
        self._active = now.active
        wall, conductance, load = through_live_walls(model, now)
        heat = load + model.over_walls(wall * self._told_target[neighbor])
        pull = now.sign * model.over_walls(wall * self._told_heat_cost[neighbor])
        return Reply(model, now, conductance, now.sign * (heat - conductance * now.supply), pull)

    def _tell_neighbors(self, now: Situation) -> None:
        """One round of messages a sample: news travels one wall each period."""
        lift, multipliers = self._settled()
        target = now.supply + now.sign * lift
        heat_cost = now.sign * multipliers.balance / (AIR_HEAT * lift)
        self._told_target = self._told_target + MESSAGE_DAMPING * (target - self._told_target)
        self._told_heat_cost = self._told_heat_cost + MESSAGE_DAMPING * (
            heat_cost - self._told_heat_cost
        )
