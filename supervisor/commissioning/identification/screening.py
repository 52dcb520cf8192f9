"""Finds the values that cannot be true, and marks them NaN."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from supervisor.arrays import Floats, Integers, Mask
from supervisor.commissioning.identification.series import DAY, Series, Trends
from supervisor.site.roles import Role

MOST_FLOW = 100.0  # kg/s; a larger number is a logger's code for "no value"
LEAST_FLOW = 0.005  # kg/s, or 9 cfm: what a sensor shows in still air
SPIKE = 2.0  # K
FALLBACK_JUMP = 4.0  # K between entries; the weather does not do that day after day


class Unfit(Exception):
    """Completes "Cannot be fitted, because ..."."""


def screen(trends: Trends, notes: list[str]) -> Trends:
    """Adds a note for each kind of value that it takes out. Raises Unfit for a dead sensor."""

    def clean(series: Series, role: Role, *tests: tuple[str, Callable[[Series], Mask]]) -> Series:
        tests = (("out of range", partial(_impossible, role=role)), *tests)
        for what, test in tests:
            known = np.flatnonzero(np.isfinite(series.values))
            if len(known) and len(bad := known[test(series.good)]):
                values = series.values.copy()
                values[bad] = np.nan
                series = Series(series.times, values)
                notes.append(f"Left out {len(bad):,} of {len(values):,} {role.words}s: {what}.")
        if role is not Role.OUTDOOR_TEMPERATURE and not len(series.good.times):
            raise Unfit(f"no {role.words} in the log can be true; check its sensor and its unit")
        return series

    _refuse_dead(trends.flow.good.values, trends.temperature.good.values)
    spikes = ("lone spikes", _spikes)
    frozen = ("frozen for days", _frozen)
    fallback = ("one value that the sensor keeps jumping to", _fallback)
    return replace(
        trends,
        temperature=clean(trends.temperature, Role.TEMPERATURE, spikes, frozen),
        flow=clean(trends.flow, Role.FLOW, frozen),
        supply=clean(trends.supply, Role.SUPPLY_TEMPERATURE),
        outdoor=trends.outdoor and clean(trends.outdoor, Role.OUTDOOR_TEMPERATURE, fallback),
    )


def full_flow(flows: Floats) -> float:
    """About the most that the box delivers, whatever a few wild values say."""
    flows = flows[(flows > 0) & (flows < MOST_FLOW)]
    return float(np.percentile(flows, 99)) if len(flows) else 0.0


def _refuse_dead(flows: Floats, temperatures: Floats) -> None:
    if len(flows) and flows.min() < MOST_FLOW and full_flow(flows) < LEAST_FLOW:
        raise Unfit("the flow stays at zero: its sensor is dead, or the box is shut")
    for name, values in (("flow", flows), ("temperature", temperatures)):
        if len(values) > 3 and not np.ptp(values):
            raise Unfit(f"the {name} never changes: its sensor is dead, or nothing moves it")


def _impossible(series: Series, role: Role) -> Mask:
    scale = full_flow(series.values) if role is Role.FLOW else 1.0
    return (series.values < role.low * scale) | (series.values > role.high * scale)


def _spikes(series: Series) -> Mask:
    steps = np.diff(series.values, prepend=series.values[0], append=series.values[-1])
    large = np.abs(steps) > max(SPIKE, 5 * float(np.percentile(np.abs(steps), 90)))
    return large[:-1] & large[1:] & (steps[:-1] * steps[1:] < 0)


def _runs(values: Floats) -> tuple[Integers, Integers]:
    """The first and the last index of each run of equal values."""
    first = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return first, np.append(first[1:], len(values)) - 1


def _frozen(series: Series) -> Mask:
    first, last = _runs(series.values)
    longest = np.where(series.values[first] > LEAST_FLOW, 2, 4) * DAY  # a fan may rest a weekend
    return np.repeat(series.times[last] > series.times[first] + longest, last - first + 1)


def _fallback(series: Series) -> Mask:
    """A weather feed that drops out often gives a default, which is plausible in itself."""
    levels = series.values[_runs(series.values)[0]]
    into, out = levels[1:-1] - levels[:-2], levels[2:] - levels[1:-1]
    jumped = (np.minimum(np.abs(into), np.abs(out)) > FALLBACK_JUMP) & (into * out < 0)
    values, counts = np.unique(levels[1:-1][jumped], return_counts=True)
    return np.isin(series.values, values[(counts >= 3) & (counts > counts.sum() / 2)])
