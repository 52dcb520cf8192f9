"""Sixteen optima of the paper's house, found beforehand by SLSQP and trust-constr."""

from dataclasses import dataclass

from tests.support.sites import NAMES, PAPER_ROOM, QUICK_WRITES, make_scenario, make_site

ONE, TWO = "decentralized", "distributed"
SETPOINTS = (22, 22.5, 23, 23.5)
WALLS = ({"East": "23 K/kW", "West": "23 K/kW"}, {"South": "23 K/kW"}, {"South": "23 K/kW"}, None)


@dataclass(frozen=True)
class Case:
    name: str
    method: str
    weight: float
    limit: float
    temperatures: tuple
    heating: bool = False
    band: float = 1.5
    last_max_flow: float = 0.45

    def __str__(self):
        return f"{self.method}: {self.name}"

    @property
    def gains(self):
        return (0.1, 0.1, 0.2, 0.3) if self.heating else (0.6, 0.6, 0.8, 1.0)

    def site_options(self, period=5, integration="sampled"):
        handler = {
            "method": self.method,
            "integration": integration,
            "energy_weight": self.weight,
            "flow_limit": f"{self.limit} kg/s",
            "supply_temperature": "38 °C" if self.heating else "12.8 °C",
            "fan_coefficient": 2,
            "fan_cost": "separable" if self.method == ONE else "cubic",
            "phi": "1 kg/s",
        }
        each = [
            {"setpoint": f"{setpoint} °C", "neighbors": walls if self.method == TWO else None}
            for setpoint, walls in zip(SETPOINTS, WALLS, strict=True)
        ]
        each[3]["max_flow"] = f"{self.last_max_flow} kg/s"
        zone = PAPER_ROOM | {"comfort_band": f"{self.band} K"}
        return {
            "period": f"{period} s",
            "bacnet": QUICK_WRITES,
            "handler": handler,
            "zone": zone,
            "each": each,
        }

    def site(self, *arguments, **options):
        return make_site(**self.site_options(*arguments, **options))

    def scenario(self, site, **keys):
        gains = {name: f"{gain} kW" for name, gain in zip(NAMES, self.gains, strict=True)}
        outdoor = "0 °C" if self.heating else "32 °C"
        return make_scenario(site, **{"outdoor_temperature": outdoor, "gains": gains} | keys)


# fmt: off
CASES = (
    Case("no limit binds", ONE, 1.0, 0.7, (22.284, 22.775, 23.279, 23.782)),
    Case("total limit binds", ONE, 1.0, 0.5, (22.567, 23.034, 23.539, 24.042)),
    Case("comfort first, total limit binds", ONE, 0.1, 0.5, (22.58, 23.032, 23.535, 24.035)),
    Case("no energy weight", ONE, 0.0, 0.7, (22.0, 22.5, 23.0, 23.5)),
    Case("one box at its maximum", ONE, 1.0, 0.7,
         (22.284, 22.775, 23.279, 24.603), band=1.8, last_max_flow=0.125),
    Case("comfort band binds", ONE, 5.0, 0.7, (22.8, 23.3, 23.8, 24.3), band=0.8),
    Case("heating", ONE, 1.0, 0.5, (21.755, 22.253, 22.753, 23.253), heating=True),
    Case("heating, total limit binds", ONE, 0.1, 0.32,
         (21.314, 21.776, 22.262, 22.749), heating=True),
    Case("no limit binds", TWO, 1.0, 0.7, (22.546, 23.007, 23.497, 23.988)),
    Case("total limit binds", TWO, 1.0, 0.5, (22.6, 23.055, 23.543, 24.033)),
    Case("comfort first, total limit binds", TWO, 0.1, 0.5, (22.621, 23.052, 23.535, 24.018)),
    Case("no energy weight", TWO, 0.0, 0.7, (22.0, 22.5, 23.0, 23.5)),
    Case("one box at its maximum", TWO, 1.0, 0.7,
         (22.543, 22.978, 23.468, 24.175), band=1.8, last_max_flow=0.125),
    Case("comfort band binds", TWO, 5.0, 0.7, (22.8, 23.3, 23.8, 24.3), band=0.8),
    Case("heating", TWO, 1.0, 0.5, (21.712, 22.206, 22.702, 23.198), heating=True),
    Case("heating, total limit binds", TWO, 0.1, 0.32,
         (21.337, 21.779, 22.244, 22.705), heating=True),
)
# fmt: on
LIMIT_BINDS = CASES[1]
