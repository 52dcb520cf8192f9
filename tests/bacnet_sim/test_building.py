import numpy as np
import pytest
from scipy.linalg import expm

from bacnet_sim import AirUnit, Building, Description, Room, Series, Wall


def test_first_order_rooms_follow_equation_1():
    rooms = [
        Room("A", gain=Series.constant(0.6)),
        Room("B", capacitance=50, gain=Series.constant(1)),
    ]
    building = Building(Description(rooms, walls=[Wall(0, 1, 23)]))
    flow, capacitance = np.array([0.05, 0.2]), np.array([20, 50])
    building.rooms.command["flow_setpoint"][:] = flow
    matrix = (np.array([[-1, 1], [1, -1]]) / 23 - np.diag(1 / 15 + 1.012 * flow)) / capacitance[
        :, None
    ]
    rest = -np.linalg.solve(matrix, (32 / 15 + 1.012 * flow * 12.8 + [0.6, 1]) / capacitance)
    building.advance(200)
    assert building.thermal.temperature == pytest.approx(
        rest + expm(200 * matrix) @ (22 - rest), abs=0.01
    )
    building.advance(5000)
    assert building.thermal.temperature == pytest.approx(rest, abs=1e-6)


@pytest.mark.parametrize(
    ("model", "capacitance"), [("first-order", 20), ("first-order", 2), ("office", 900)]
)
@pytest.mark.parametrize(("supply", "outdoor", "expected"), [(12.8, 32, 22), (38, -10, 20)])
def test_a_box_that_nobody_commands_holds_its_set_point(
    model, capacitance, supply, outdoor, expected
):
    room = Room("A", capacitance=capacitance, gain=Series((0, 60), (0.2, 1.0)))
    building = Building(
        Description([room], [AirUnit("AHU", 2, supply)], (), Series.constant(outdoor), model)
    )
    building.advance(3 * 3600)
    assert building.thermal.temperature == pytest.approx([expected], abs=0.1)


def test_an_office_has_a_slow_damper_and_a_late_coarse_sensor():
    building = Building(
        Description([Room("A", capacitance=900, gain=Series.constant(0))], model="office")
    )
    start = building.flow[0]
    building.rooms.command["flow_setpoint"][0] = 0.45
    building.advance(45)
    assert building.flow[0] == pytest.approx(start + 0.45 / 2)
    building.advance(135)
    reading = building.rooms.own["temperature"][0]
    assert reading - building.thermal.temperature[0] > 0.2
    assert reading * 10 == pytest.approx(round(reading * 10))
