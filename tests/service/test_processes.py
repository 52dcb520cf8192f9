"""The real process: signals, kill -9, and systemd's notify socket."""

import asyncio
import json
import random
import signal
import socket
import uuid

import pytest

from bacnet_sim import Fault
from supervisor.site import load_site
from supervisor.studies.emulation import emulate
from tests.support.processes import command_beside, free_tcp_port, in_real_time, process, until
from tests.support.sites import FULL, PAPER_ROOM, QUICK_WRITES, write_site


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--kills")))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@in_real_time
async def test_a_signal_releases_every_point_and_the_log_is_json(tmp_path, number):
    path, log = write_site(tmp_path, period="0.2 s"), tmp_path / "log"
    async with emulate(load_site(path)) as building, process("run", path, log=log) as service:
        await until(lambda: len(building.commands(12)) == 4)
        service.send_signal(number)
        await until(lambda: len(building.commands(12)) < 4)
        assert await service.wait() == 0
        assert building.commands(12) == {}
    events = [json.loads(line) for line in log.read_text().splitlines()]
    assert (events[-1]["event"], events[-1]["released"]) == ("stopped", 4)


@in_real_time
async def test_kill_9_at_a_random_moment_then_release(tmp_path, seed):
    chance = random.Random(seed)
    options = {
        "box": FULL | {"actuate": "both"},
        "zone": PAPER_ROOM,
        "resume_after": "0 s",
        "state_dir": "kept/here",
    }
    path = write_site(
        tmp_path,
        12,
        routed=seed % 2,
        period="1 s",
        bacnet=QUICK_WRITES | {"timeout": "0.2 s"},
        **options,
    )
    async with emulate(load_site(path), speed=20, seed=seed) as building:
        building.switch("Room 1", Fault.FOREIGN_COMMAND)
        building.switch("Room 2", Fault.OPERATOR_OVERRIDE)
        building.switch("Room 3", Fault.LOSES_WRITE_REPLIES)
        building.switch("Room 4", Fault.PACKET_LOSS)
        building.point("Room 5").command(14, 0.25)
        others = [building.commands(priority) for priority in range(1, 17)]
        async with process("run", path, "--speed", 20, log=tmp_path / "log") as service:
            await until((tmp_path / "kept/here/journal").exists)
            # Zones come and go, so that the kill may fall amid claims, writes or releases.
            for _ in range(chance.choice([0, 1, 5, 30])):
                zone = f"Room {chance.randint(6, 12)}"
                chance.choice([building.switch, building.clear])(zone, Fault.FAULT_FLAG)
                await asyncio.sleep(chance.uniform(0, 0.06))
            service.kill()
        path.write_text(chance.choice([path.read_text(), "[[[ no longer parses", ""]))
        done = await command_beside("release", path)
        assert done.returncode == 0, done.stdout + done.stderr
        assert [building.commands(priority) for priority in range(1, 17)] == others


@in_real_time
async def test_release_exits_1_and_names_what_is_left(tmp_path):
    path = write_site(tmp_path, period="0.2 s", bacnet={"timeout": "0.2 s"})
    async with emulate(load_site(path)) as building:
        async with process("run", path, log=tmp_path / "log"):
            await until(lambda: len(building.commands(12)) == 4)
            refused = await command_beside("release", path)
            assert (refused.returncode, len(building.commands(12))) == (1, 4)
            assert "is running" in refused.stderr
        checked = await command_beside("check", path)
        assert (checked.returncode, checked.stdout.count("run `release`")) == (1, 4)
        building.switch("East", Fault.OFFLINE)
        done = await command_beside("release", path, "--for", "1s")
        assert done.returncode == 1
        assert "NOT RELEASED  East: analog-value:1 at priority 12 on device 1002" in done.stdout
        assert list(building.commands(12)) == [("East", "flow_setpoint")]


@in_real_time
async def test_readiness_watchdog_reload_and_stopping_on_a_real_notify_socket(tmp_path):
    path = write_site(tmp_path, period="0.2 s", web={"address": free_tcp_port()})
    log, heard = tmp_path / "log", []
    name = f"vav-supervisor-test-{uuid.uuid4()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        asyncio.get_running_loop().add_reader(
            systemd, lambda: heard.extend(systemd.recv(999).decode().split("\n"))
        )
        environment = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "100000"}
        async with (
            emulate(load_site(path)) as building,
            process("run", path, "--json", log=log, environment=environment) as service,
        ):
            await until(lambda: heard.count("WATCHDOG=1") >= 3 and len(building.commands(12)) == 4)
            assert heard[:2] == ["READY=1", "WATCHDOG_USEC=600000"]
            assert "STATUS=active: holding 4 of 4 zones" in heard

            sound = path.read_text()
            path.write_text(sound.replace("max_flow", "maxflow"))
            service.send_signal(signal.SIGHUP)
            await until(lambda: heard.count("READY=1") == 2)
            assert "did you mean 'max_flow'" in log.read_text()
            assert len(building.commands(12)) == 4
            assert "site file was refused" in (await command_beside("status", path)).stdout

            path.write_text(sound.replace('"active"', '"shadow"'))
            service.send_signal(signal.SIGHUP)
            await until(lambda: heard.count("READY=1") == 3 and not building.commands(12))
            service.terminate()
            assert await service.wait() == 0
            await until(lambda: "STOPPING=1" in heard)
        asyncio.get_running_loop().remove_reader(systemd)
    text = log.read_text()
    assert heard.count("RELOADING=1") == 2
    assert heard.count("WATCHDOG=1") == json.loads(text[text.index("{\n") :])["cycles"]
