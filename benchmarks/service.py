"""The whole service, with its history and an open page: python -m benchmarks.service [BOXES...]"""

import http.client
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from benchmarks.report import print_machine, print_table
from benchmarks.sites import COMMAND, campus, simulator
from supervisor.service.journal import Journal

CASES = ((20, 0), (200, 0), (2000, 0), (2000, 100), (10_000, 0))  # boxes, and how many die
MEASURED, SETTLING, PAGE_POLL, PERIOD = 65.0, 25.0, 1.5, 5.0  # s
SCENARIO = (
    'model = "office"\noutdoor_temperature = "30 °C"\nother_gains = [["0 h", 0.35], ["1 h", 0.6]]\n'
)


def cpu_seconds(process):
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def fetch(port, path):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read().decode()


def metrics(port):
    lines = (line.split() for line in fetch(port, "/metrics").splitlines())
    return {words[0]: float(words[1]) for words in lines if len(words) == 2 and "{" not in words[0]}


def watch_page(port, seconds, until=lambda status: False):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        with suppress(ConnectionError):
            if until(json.loads(fetch(port, "/api/status?most=100"))):
                return
        time.sleep(PAGE_POLL)


def measure(folder, boxes, dead):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    site, scenario = folder / "site.toml", folder / "scenario.toml"
    site.write_text(campus(boxes, extra=f"web = {{ address = {port} }}"), "utf-8")
    doomed = [f"Room {index}" for index in range(0, boxes, boxes // dead)] if dead else []
    faults = (
        f'[[faults]]\nzone = "{name}"\nkind = "offline"\nat = "{SETTLING} s"\n' for name in doomed
    )
    scenario.write_text(SCENARIO + "".join(faults), "utf-8")
    started = time.monotonic()
    with simulator(site, "--scenario", scenario) as building, (folder / "log").open("w") as log:
        building_start = time.monotonic() - started
        with subprocess.Popen([*COMMAND, "run", site, "--for", "8min"], stderr=log) as service:
            try:
                watch_page(
                    port, 120, lambda status: status.get("states", {}).get("controlled") == boxes
                )
                watch_page(port, SETTLING)
                before, start, cpu = (
                    metrics(port),
                    time.monotonic(),
                    [cpu_seconds(service), cpu_seconds(building)],
                )
                watch_page(port, MEASURED)
                elapsed = time.monotonic() - start
                shares = [
                    (cpu_seconds(p) - used) / elapsed
                    for p, used in zip((service, building), cpu, strict=True)
                ]
                after, memory = metrics(port), peak_megabytes(service)
            finally:
                service.terminate()
            stopping = time.monotonic()
            while len(Journal(folder / "state").claims) > dead and service.poll() is None:
                time.sleep(0.2)
            released = time.monotonic() - stopping
    assert sorted(claim.zone for claim in Journal(folder / "state").claims) == sorted(doomed)
    polls = (after["vav_polls_total"] - before["vav_polls_total"]) / (
        after["vav_cycles_total"] - before["vav_cycles_total"]
    )
    return [
        f"{boxes:,}" + f", {dead} dead" * bool(dead),
        f"{after['vav_zones_controlled']:,.0f}",
        f"{after['vav_missed_cycles_total']:.0f}",
        f"{polls / (boxes - dead):.2f}",
        f"{shares[0]:.1%}",
        f"{memory:.0f}",
        f"{released:.1f}",
        f"{building_start:.1f}",
        f"{shares[1]:.1%}",
    ]


def main(cases=CASES):
    rows = []
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(Path(folder), *case))
    headings = [
        "Boxes",
        "Held",
        "Missed cycles",
        "Polls of a live box each cycle",
        "Share of a core",
    ]
    headings += ["Peak MB", "Released, s", "Simulator: start, s", "Simulator: share of a core"]
    print_table(f"The whole service at a {PERIOD:g} s period", headings, rows)


if __name__ == "__main__":
    print_machine()
    main([case for case in CASES if str(case[0]) in sys.argv[1:]] or CASES)
