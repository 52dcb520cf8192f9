import json
from dataclasses import replace

import numpy as np
import pytest

from supervisor.commissioning.identification.fit import identify_zone
from supervisor.commissioning.identification.series import DAY, HOUR, Series
from supervisor.units import Kind, parse_quantity
from tests.support.processes import command
from tests.support.trends import MONDAY, Room

OFFICE = Room(days=4, interval=600)


@pytest.fixture(scope="module")
def office():
    return OFFICE.trends()


def changed(trends, **values):
    series = {name: Series(trends.flow.times, new) for name, new in values.items()}
    return replace(trends, **series)


def assert_recovers(room, trends):
    found = identify_zone(trends)
    assert found.capacitance.value == pytest.approx(room.capacitance, rel=0.1), found.reason
    assert found.resistance.value == pytest.approx(room.resistance, rel=0.1), found.reason
    return found


@pytest.mark.parametrize(
    "room",
    [
        Room(20, 15, 0.45, "stepped", "constant", days=3),
        Room(2000, 8, 0.5, "closed", "sun", days=5),
        Room(30_000, 3, 1.0, "shutdown", "people", days=10, interval=900),
    ],
    ids=lambda room: f"{room.capacitance} kJ/K, {room.control}, {room.gains}",
)
def test_r_and_c_are_recovered_within_a_tenth(room):
    assert assert_recovers(room, room.trends()).score.skill > 0.7


def test_bad_values_and_a_false_outdoor_temperature_are_left_out(office):
    temperature, flow = office.temperature.values.copy(), office.flow.values.copy()
    temperature[[50, 200, 300]], flow[[80, 400]] = (-17.8, 31, np.nan), (-5, 999)
    outdoor = np.where(office.flow.times % DAY < 3 * HOUR, 40, office.outdoor.values)
    trends = changed(office, temperature=temperature, flow=flow, outdoor=outdoor)
    notes = " ".join(assert_recovers(OFFICE, trends).notes)
    for words in ("out of range", "lone spikes", "2 of 576 flows", "keeps jumping"):
        assert words in notes


def test_reheat_and_fan_stops_are_left_out(office):
    hour = office.flow.times % DAY / HOUR
    heating, stopped = (hour >= 6) & (hour < 9), hour >= 20
    changes = MONDAY + HOUR * np.array([(day, day + 20) for day in range(0, 120, 24)]).ravel()
    # The true air is hidden during both, as a coil's heat and a stopped sensor would hide it.
    trends = changed(
        office,
        supply=np.where(heating, 4, office.supply.values),
        flow=np.where(stopped, 0.4, office.flow.values),
        reheat=heating * 0.5,
    )
    found = assert_recovers(OFFICE, replace(trends, fan=Series(changes, np.tile([1.0, 0.0], 5))))
    assert found.score.duration / HOUR == pytest.approx(4 * (24 - 4 - 3.4), abs=2)


def test_a_log_of_changes_holds_its_values(office):
    times, flow = office.flow.times, office.flow.values
    kept = (np.diff(flow, prepend=0) != 0) | (np.random.default_rng(1).random(len(flow)) < 0.1)
    assert_recovers(OFFICE, replace(office, flow=Series(times[kept], flow[kept])))


def test_r_is_withheld_without_the_weather_or_with_the_wrong_one(office):
    wrong = replace(OFFICE, seed=5).trends().outdoor
    for outdoor in (None, wrong):
        found = identify_zone(replace(office, outdoor=outdoor))
        assert found.capacitance.value == pytest.approx(OFFICE.capacitance, rel=0.15)
        assert found.resistance is None
        assert "R cannot be told" in found.reason


@pytest.mark.parametrize(
    ("level", "jitter", "words"),
    [(0, 0, "stays at zero"), (0.2, 0, "never changes"), (0, 0.01, ""), (0.2, 0.003, "")],
)
def test_a_dead_flow_sensor_is_declined(office, level, jitter, words):
    flow = level + np.random.default_rng(0).normal(0, jitter, len(office.flow.times))
    found = identify_zone(changed(office, flow=flow))
    assert not found.fitted
    assert words in found.reason
    assert "dead" in found.reason


def test_logs_that_are_too_short_or_apart_are_declined(office):
    assert "covers only" in identify_zone(Room(days=0.2).trends()).reason
    later = Series(office.flow.times + 30 * DAY, office.flow.values)
    assert "no time in common" in identify_zone(replace(office, flow=later)).reason


def test_the_command_fits_plots_declines_and_refuses(office, tmp_path):
    path, page = tmp_path / "box: 12.csv", tmp_path / "fit.html"
    stamps = office.flow.times.astype("datetime64[s]")
    columns = (office.temperature.values * 1.8 + 32, office.flow.values, office.outdoor.values)
    rows = (",".join(map(str, row)) + ",0" for row in zip(stamps, *columns, strict=True))
    path.write_text("time,zone (°F),flow_kg_s,outdoor [°C],dead cfm\n" + "\n".join(rows), "utf-8")
    words = ["identify", "--temperature", f"{path}:zone", "--supply", "13 °C", "--flow"]

    done = command(*words, f"{path}:flow", "--outdoor", f"{path}:outdoor", "--report", page)
    assert done.returncode == 0
    line = next(line for line in done.stdout.splitlines() if line.startswith("capacitance ="))
    assert parse_quantity(line.split('"')[1], Kind.CAPACITANCE) == pytest.approx(5000, rel=0.1)
    assert "Error on held-out days" in page.read_text("utf-8")

    done = command(*words, f"{path}:dead", "--json")
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["fitted"], answer["capacitance_kj_k"]) == (1, False, None)

    done = command(*words, path)
    assert done.returncode == 2
    assert "has 4 points; name one" in done.stderr
