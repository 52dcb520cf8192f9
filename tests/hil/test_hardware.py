"""pytest tests/hil --site SITE --zone NAME --consent. Only that one zone is ever commanded."""

import asyncio
from dataclasses import replace

import numpy as np

from supervisor.service.runner import Service
from supervisor.site import load_site
from tests.support.processes import document

LOOP_TIME = 600  # s of the building's time


def test_every_point_reads_well(hardware):
    assert {point["verdict"] for point in document("check", hardware.path)["points"]} <= {
        "ok",
        "overridden",
    }


def test_the_box_follows_a_step_and_is_released(writable):
    result = document(
        "stroke-test", writable.path, "--zone", writable.zone, "--yes", "--speed", writable.speed
    )
    assert result["released"]
    assert 0 < result["delay"] <= result["travel_time"] < 200
    assert abs(result["error"]) < 0.1 * result["command"]


def test_a_short_closed_loop_holds_the_zone_and_lets_go(writable):
    site = load_site(writable.path)
    zones = tuple(
        replace(zone, mode="active" if zone.name == writable.zone else "shadow")
        for zone in site.zones
    )
    index = [zone.name for zone in zones].index(writable.zone)
    service, seen = Service(replace(site, mode="active", zones=zones), speed=writable.speed), []

    def watch(outcome):
        found = outcome.zones
        error = found.temperature[index] - found.setpoint[index]
        seen.append((outcome.flow_command[index], found.flow[index], error))
        if outcome.time > LOOP_TIME:
            service.stop()

    service.observers.append(watch)
    assert asyncio.run(service.run()) == []
    command, flow, error = np.array(seen[len(seen) // 2 :]).T
    assert not np.isnan(command).any(), service.outcome.reason[index]
    assert np.median(np.abs(flow - command)) < 0.1 * zones[index].max_flow
    assert np.abs(error).max() < zones[index].comfort_band + 0.5
    assert all(
        point["verdict"] != "our priority in use"
        for point in document("check", writable.path)["points"]
    )
