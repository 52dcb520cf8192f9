"""Real broadcasts, between two network namespaces that reach nothing but each other."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import COMMAND, in_real_time, process, until
from tests.support.sites import NAMES, write_site

pytestmark = pytest.mark.skipif(
    not os.environ.get("CI") and (os.geteuid() != 0 or not shutil.which("ip")),
    reason="network namespaces need root and iproute2",
)
BUILDING, OURS, REMOTE = "192.0.2.", "192.0.2.5", "198.51.100.5"


@pytest.fixture
def namespaces():
    """The building's subnet has our host on it; our second address is on a subnet of its own."""
    building, ours = (f"vav-{side}-{os.getpid()}" for side in ("building", "ours"))
    script = [
        f"netns add {building}",
        f"netns add {ours}",
        f"-n {building} link add wire type veth peer name wire netns {ours}",
        *(f"-n {building} address add {BUILDING}{host}/24 dev wire" for host in range(10, 17)),
        f"-n {ours} address add {OURS}/24 dev wire",
        f"-n {ours} address add {REMOTE}/24 dev wire",
        *(f"-n {side} link set {link} up" for side in (building, ours) for link in ("wire", "lo")),
        f"-n {building} route add 198.51.100.0/24 dev wire",
    ]
    try:
        for line in script:
            subprocess.run(["ip", *line.split()], check=True)
        yield [("ip", "netns", "exec", side) for side in (building, ours)]
    finally:
        for side in (building, ours):
            subprocess.run(["ip", "netns", "delete", side], check=False)


@pytest.mark.parametrize(
    ("bacnet", "known"),
    [
        ({"address": f"{OURS}/24"}, None),
        ({"address": f"{OURS}/24"}, "2001:3"),
        ({"address": f"{REMOTE}/24", "bbmd": f"{BUILDING}16"}, None),
    ],
    ids=["Who-Is by broadcast", "Who-Is-Router by broadcast", "through a BBMD"],
)
@in_real_time
async def test_devices_are_found_controlled_and_released(tmp_path, namespaces, bacnet, known):
    """Two boxes are on IP and two behind a router, and the service is told of none of it."""
    (truth := tmp_path / "truth").mkdir()
    places = [f"{BUILDING}11", f"{BUILDING}12", "2001:3", "2001:4"]
    network = {
        "address": f"{OURS}/24",
        "routers": {"2001": f"{BUILDING}15"},
        "bbmd": bacnet.get("bbmd"),
    }
    real = write_site(
        truth,
        bacnet=network,
        handler={"address": f"{BUILDING}10"},
        each=[{"address": p} for p in places],
    )
    options = {
        "handler": {"address": None},
        "zone": {"address": None},
        "each": [None, None, {"address": known}],
    }
    path, report = write_site(tmp_path, period="0.5 s", bacnet=bacnet, **options), tmp_path / "held"
    inside, beside = namespaces
    program = (*inside, sys.executable, str(Path(__file__).with_name("namespace_building.py")))
    async with process(real, report, program=program, log=tmp_path / "building.log"):
        await until(report.exists)
        async with process("run", path, program=(*beside, *COMMAND), log=tmp_path / "log"):
            await until(lambda: json.loads(report.read_text()) == sorted(NAMES))
        async with process(
            "release", path, program=(*beside, *COMMAND), log=tmp_path / "log"
        ) as release:
            assert await release.wait() == 0
        await until(lambda: json.loads(report.read_text()) == [])
