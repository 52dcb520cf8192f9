"""One price for air at each air handler. Nothing here integrates, so nothing winds up."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from supervisor.arrays import Floats, some
from supervisor.control.reply import Reply

MOST_WIDENING = 100.0  # K; by then every zone is at its minimum flow
SEARCH_STEPS = 80
TOLERANCE = 1e-7
QUICK_STEPS = 3
NEGLIGIBLE = 1e-4  # a price; what the search leaves over must not pass for a binding limit
FLAT = 1e-12  # stands in for a slope of zero, and sends the search to bisection


@dataclass(slots=True)
class Market:
    """Where the last search ended, which is where the next begins."""

    lift: Floats
    flow: Floats
    price: Floats
    limit_price: Floats
    widening: Floats


def clear(reply: Reply, last: Market) -> Market:
    """The least price that pays for the fan and fits the commanded flows within the limit."""
    model, now = reply.model, reply.now
    group = model.group
    room = now.limit - now.other_flow
    fan = 3 * now.fan_weight * model.cubic_fan
    lift, flow, total = last.lift, last.flow, now.other_flow
    short = np.zeros(len(room), dtype=bool)

    def price_step(price: Floats) -> Floats:
        nonlocal lift, flow, total
        lift, lift_slope = reply.lift_at(price[group], lift)
        flow, fall = reply.command(lift)
        ours = model.total(flow)
        slope = np.maximum(model.total(fall * lift_slope), FLAT)
        total = ours + now.other_flow
        half_rise = fan * total  # of the fan's marginal cost with flow
        to_pay_the_fan = (half_rise * total - price) / (1 + 2 * half_rise * slope)
        return np.maximum(to_pay_the_fan, (ours - room) / slope) * ~short

    def widening_step(widening: Floats) -> Floats:
        nonlocal lift, flow
        lift = np.where(short[group], reply.far + widening[group], lift)
        flow, fall = reply.command(lift)
        return np.where(
            short, (model.total(flow) - room) / np.maximum(model.total(fall), FLAT), 0.0
        )

    price, widening = _nearby_root(price_step, last.price), np.zeros(len(room))
    if price is None or some(last.widening):
        # Short: the flows do not fit even with every zone at the edge of its band.
        short = model.total(reply.command(reply.far)[0]) > room
        ceiling = fan * (np.minimum(model.total(reply.max_flow), room) + now.other_flow) ** 2
        np.maximum.at(ceiling, group, reply.price_at_band_edge())
        price = _least_root(price_step, np.where(short, ceiling, last.price), ceiling)
    if some(short):
        # When even the minimum flows do not fit, ventilation wins: aim just above them.
        room = np.maximum(room, model.total(reply.min_flow) + 1e-9)
        widening = _least_root(widening_step, last.widening * short, widening + MOST_WIDENING)
        total = model.total(flow) + now.other_flow
    limit_price = price - fan * total**2
    return Market(lift, flow, price, limit_price * (limit_price > NEGLIGIBLE), widening)


def _nearby_root(newton_step: Callable[[Floats], Floats], guess: Floats) -> Floats | None:
    """From one sample to the next, plain Newton steps nearly always suffice."""
    for _ in range(QUICK_STEPS):
        change = np.maximum(newton_step(guess), -guess)
        size = np.abs(change) / (1 + guess)
        if not some(size > TOLERANCE):
            return guess
        if some(size > 1):
            break
        guess = guess + change
    return None


def _least_root(newton_step: Callable[[Floats], Floats], guess: Floats, high: Floats) -> Floats:
    """Newton's method from zero up, bisecting where a kink throws it out of its bracket.

    The last call of `newton_step` is at the value returned.
    """
    low = np.full_like(high, -1.0)  # below zero until zero itself has been tried
    value = np.minimum(guess, high)
    for remaining in reversed(range(SEARCH_STEPS)):
        proposed = np.maximum(value + newton_step(value), 0.0)
        tolerance = TOLERANCE * (1 + value)
        done = np.minimum(np.abs(proposed - value), high - low) <= tolerance
        if not some(~done) or not remaining:
            break
        rising = proposed > value
        low, high = np.where(rising, value, low), np.where(rising, high, value)
        inside = (low < proposed) & (proposed < high)
        value = np.where(done, value, np.where(inside, proposed, (np.maximum(low, 0) + high) / 2))
    return value
