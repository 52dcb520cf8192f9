"""The guard against a law that wants anything at all."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from supervisor.safety.flow_limit import FlowLimit
from supervisor.safety.guard import EASE_IN, MOST_DEBT, Guard

COUNT, PERIOD, RATE = 6, 5.0, 0.5 / 60
GROUP = np.array([0, 0, 0, 0, 1, 1])
LOW, HIGH = np.full(COUNT, 0.1), np.ones(COUNT)
seeds = st.integers(0, 2**32)
deadbands = st.sampled_from([0.0, 0.02, 0.1])
intervals = st.sampled_from([0.0, 5.0, 60.0])


def make_guard(deadband=0.02, interval=60.0):
    return Guard(np.full(COUNT, deadband), np.full(COUNT, RATE), np.full(COUNT, interval), PERIOD)


def limit_of(room, unconfirmed=0.0):
    return FlowLimit(GROUP, np.array(room), np.array(room), np.full(2, unconfirmed))


def wishes(random, steps=110, nonsense=0.02):
    wanted = random.uniform(0, 1, COUNT)
    for step in range(steps):
        wanted = np.clip(
            wanted + random.normal(0, random.choice([0.003, 0.03, 0.5]), COUNT), -0.5, 1.5
        )
        junk = random.choice([np.nan, np.inf, -np.inf, 1e300, -1e300], COUNT)
        yield step * PERIOD, np.where(random.random(COUNT) < nonsense, junk, wanted)


def settled(guard, flow):
    flow = np.array(flow, dtype=float)
    guard.step(flow, flow, LOW, HIGH, -10 * EASE_IN)
    return flow


@given(seeds, deadbands, intervals)
def test_commands_are_in_range_or_released_whatever_comes_in(seed, deadband, interval):
    random, guard = np.random.default_rng(seed), make_guard(deadband, interval)
    for now, wanted in wishes(random):
        low, high = np.sort(random.uniform(0, 1, (2, COUNT)), axis=0)
        low[0], high[1] = random.choice([low[0], np.nan, 2.0]), random.choice([high[1], np.inf])
        present = random.choice([0.0, 0.5, 7.0, np.nan], COUNT)
        command = guard.step(wanted, present, low, high, now, limit_of(random.uniform(-1, 4, 2)))
        held = ~np.isnan(command)
        assert ((low <= command) & (command <= high))[held].all()
        assert not held[~np.isfinite(wanted)].any(), "a release must pass at once"


@given(seeds, deadbands, intervals)
def test_writes_keep_their_interval_rate_and_deadband(seed, deadband, interval):
    guard, before, written_at = (
        make_guard(deadband, interval),
        np.full(COUNT, np.nan),
        np.full(COUNT, -1e9),
    )
    writes = 0
    for now, wanted in wishes(np.random.default_rng(seed)):
        command = guard.step(wanted, np.full(COUNT, 0.5), LOW, HIGH, now)
        written, change = ~np.isnan(command) & (command != before), np.abs(command - before)
        assert (now - written_at[written] >= interval).all()
        moved = written & ~np.isnan(before)
        assert (change[moved] <= RATE * (now - written_at[moved]) + 1e-12).all()
        assert (change[moved & (command > LOW) & (command < HIGH)] >= deadband).all()
        assert (command[written & ~moved] == 0.5).all(), "a first write is the box's own flow"
        before, written_at[written], writes = command, now, writes + moved.sum()
    assert writes


@given(seeds, deadbands, intervals)
def test_what_is_written_never_passes_a_steady_limit(seed, deadband, interval):
    random, guard = np.random.default_rng(seed), make_guard(deadband, interval)
    room = np.array([random.uniform(0.5, 3), random.uniform(0.3, 1.5)])
    for now, wanted in wishes(random, nonsense=0):
        command = guard.step(wanted, np.ones(COUNT), LOW, HIGH, now, limit_of(room))
        assert (np.bincount(GROUP, command) <= room * (1 + 1e-5)).all()


@given(seeds, deadbands, intervals)
def test_a_lowered_limit_is_met_within_two_write_intervals(seed, deadband, interval):
    random, guard = np.random.default_rng(seed), make_guard(deadband, interval)
    room = np.array([random.uniform(0.5, 2), random.uniform(0.3, 1)])
    for now, wanted in wishes(random, nonsense=0):
        command = guard.step(
            wanted, np.ones(COUNT), LOW, HIGH, now, limit_of(room if now >= 400 else [9, 9])
        )
        if now >= 400 + 2 * interval:
            assert (np.bincount(GROUP, command) <= room * 1.005).all()


def test_cuts_within_the_deadband_are_written_when_another_box_needs_their_air():
    guard = make_guard(0.05)
    flow = settled(guard, [0.5] * COUNT)
    wanted = np.array([0.59, 0.47, 0.47, 0.47, 0.47, 0.47])
    command = guard.step(wanted, flow, LOW, HIGH, 0.0, limit_of([2.0, 1.0]))
    assert command == pytest.approx([0.59, 0.47, 0.47, 0.47, 0.5, 0.5])


def test_air_is_not_given_away_until_its_cut_is_confirmed():
    guard = make_guard()
    flow = settled(guard, [0.5, 0.3, 0.5, 0.5, 0.5, 0.5])
    wanted = flow + np.eye(COUNT)[0] * 0.2
    assert guard.step(
        wanted, flow, LOW, HIGH, 0.0, limit_of([2.0, 9], unconfirmed=0.2)
    ) == pytest.approx(flow)
    assert guard.step(wanted, flow, LOW, HIGH, 5.0, limit_of([2.0, 9])) == pytest.approx(wanted)


def test_minimum_flows_beat_the_limit():
    command = make_guard().step(HIGH, HIGH, LOW, HIGH, 0.0, limit_of([0.1, 0.1]))
    assert command == pytest.approx(LOW)


def test_a_rising_minimum_is_obeyed_out_of_turn_but_not_for_ever():
    guard, low = make_guard(), LOW
    settled(guard, LOW)
    for step in range(MOST_DEBT + 2):
        assert not guard.out_of_writes(step * PERIOD).any() or step > MOST_DEBT
        low = low + 0.03
        assert (guard.step(LOW, LOW, low, HIGH, step * PERIOD) >= low).all()
    assert guard.out_of_writes(step * PERIOD).all()
