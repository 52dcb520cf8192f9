"""Energy against discomfort: ours over the energy weight, and PI's over its set point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from supervisor.site import Site
from supervisor.studies.scenario import Scenario
from supervisor.studies.simulation import Simulation

WEIGHTS = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
RELAXATIONS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5)  # K


@dataclass(frozen=True)
class SweepPoint:
    setting: float  # the energy weight, or how far PI's set points are relaxed in K
    energy_kwh: float
    discomfort_kh: float  # per zone


@dataclass(frozen=True)
class Sweep:
    supervisor: list[SweepPoint]
    pi: list[SweepPoint]


def sweep(
    site: Site, scenario: Scenario, weights: Sequence[float], progress: Callable[[float], None]
) -> Sweep:
    """Each weight holds for the whole run, whatever the site file and the events say."""
    steady = replace(
        scenario, events=tuple(replace(e, energy_weight=None) for e in scenario.events)
    )
    runs = [(weight, _weighted(site, weight), None, 0.0) for weight in weights]
    runs_of_pi = [(relax, site, "pi", relax) for relax in RELAXATIONS]
    points: list[SweepPoint] = []
    count = len(runs) + len(runs_of_pi)
    for setting, changed, baseline, relax in (*runs, *runs_of_pi):
        simulation = Simulation(changed, steady, baseline, relax)
        scores = simulation.run(lambda share: progress((len(points) + share) / count)).scores
        points.append(SweepPoint(setting, scores.energy, scores.discomfort))
    return Sweep(points[: len(runs)], points[len(runs) :])


def _weighted(site: Site, weight: float) -> Site:
    return replace(
        site,
        air_handlers=tuple(replace(item, energy_weight=weight) for item in site.air_handlers),
        zones=tuple(replace(zone, energy_weight=None) for zone in site.zones),
    )
