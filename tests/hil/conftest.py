"""The rig under test: the site given by --site, or else the simulator in a process of its own."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

from supervisor.site import load_site
from tests.support.processes import COMMAND
from tests.support.sites import FULL, FULL_HANDLER, write_site

SIMULATED_SPEED = 60


@dataclass
class Hardware:
    path: Path
    zone: str
    speed: float
    may_write: bool


@pytest.fixture
def hardware(request, tmp_path):
    option = request.config.getoption
    if option("--site"):
        path = Path(option("--site"))
        zone = option("--zone") or load_site(path).zones[0].name
        yield Hardware(path, zone, float(option("--speed")), option("--consent"))
        return
    path = write_site(
        tmp_path, box=FULL, routed=True, mode="shadow", handler={"points": FULL_HANDLER}
    )
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        'model = "office"\noutdoor_temperature = "30 °C"\nother_gains = 0.35\n', "utf-8"
    )
    words = [
        "emulate",
        path,
        "--scenario",
        scenario,
        "--speed",
        str(SIMULATED_SPEED),
        "--for",
        "3min",
    ]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as building:
        assert "serving" in building.stderr.readline()
        yield Hardware(path, "North", SIMULATED_SPEED, True)
        building.terminate()


@pytest.fixture
def writable(hardware):
    if not hardware.may_write:
        pytest.skip("this moves a real damper; give --consent")
    return hardware
