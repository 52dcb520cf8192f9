"""The EnergyPlus study: python -m benchmarks.energy [--curve docs/energy.svg]"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.curve import draw_curves
from benchmarks.report import print_machine, print_table
from supervisor.examples_folder import examples_folder
from supervisor.site import load_site
from supervisor.studies.scenario import Event
from supervisor.studies.scenario_file import parse_scenario
from supervisor.studies.simulation import Simulation

DAYS = 4
CHICAGO = [("chicago", start) for start in ("04-17", "05-15", "07-17", "10-09")]
ELSEWHERE = [
    ("miami", "02-06"),
    ("san_francisco", "08-07"),
    ("phoenix", "07-10"),
    ("denver", "01-16"),
    ("orlando", "12-04"),
]
CAPACITIES = (1, 8)
CONTROLLERS = {"native": "Native", "pi": "PI", "g36": "G36", None: "Ours"}
LIMIT_SHARE, LIMIT_HOURS = 0.45, (12, 16)
CURVE_CASE = CHICAGO[0]
WEIGHTS, RELAXATIONS = (0.0, 0.5, 1.5), (0.0, 0.5, 1.0)


@dataclass(frozen=True)
class Run:
    weather: str
    start: str
    capacity: int
    baseline: str | None
    limited: bool = False
    setting: float = 0.0  # our energy weight, or how far a baseline's set points are relaxed


def simulate(run):
    site = load_site(examples_folder() / "medium_office.toml")
    if run.setting and not run.baseline:
        weighted = (replace(item, energy_weight=run.setting) for item in site.air_handlers)
        site = replace(site, air_handlers=tuple(weighted))
    text = f"""model = "energyplus"\nduration = "{DAYS} d"\nweather = "{run.weather}"
        start = "{run.start}"\nair_capacity = {run.capacity}"""
    events = [
        Event(
            at=3600 * (24 * day + hour),
            air_handler=item.name,
            demand_limit=share * item.design_flow,
        )
        for day, item in product(range(DAYS * run.limited), site.air_handlers)
        for hour, share in zip(LIMIT_HOURS, (LIMIT_SHARE, np.inf), strict=True)
    ]
    scenario = replace(parse_scenario(text, site), events=tuple(events))
    result = Simulation(site, scenario, run.baseline, run.setting if run.baseline else 0).run()
    trace = result.trace
    hour = trace["time"] / 3600 % 24
    during = (hour > LIMIT_HOURS[0]) & (hour <= LIMIT_HOURS[1])
    setpoint = trace["band_high"] - result.layout.column("comfort_band")
    return result.scores, (trace["temperature"] - setpoint)[during].max()


def case_name(weather, start):
    return f"{weather.replace('_', ' ').title()} {start}"


def print_cases(results, capacity):
    rows = []
    for case, (baseline, label) in product(CHICAGO + ELSEWHERE, CONTROLLERS.items()):
        scores, _ = results[Run(*case, capacity, baseline)]
        use = scores.energy_by_use
        energies = scores.energy, use["fan"], use["coil"], use["preheat"] + use["reheat"]
        daily = scores.too_warm, scores.too_cold, scores.underventilated, scores.humid
        rows.append(
            [
                case_name(*case) if baseline == "native" else "",
                label,
                *(f"{energy:,.0f}" for energy in energies),
                *(f"{values.mean() / DAYS:.2f}" for values in daily),
                f"{scores.peak_power:.0f}",
                f"{scores.damper_travel.mean() / DAYS:.1f}",
            ]
        )
    headings = ["Four days from", "Control", "kWh", "Fan", "Coil", "Heat", "Warm", "Cold"]
    headings += ["Low air", "Humid", "Peak kW", "Travel"]
    print_table(f"Every case at {capacity} times the air's heat capacity", headings, rows)


def print_savings(results):
    rows = []
    for capacity, cases in product(
        CAPACITIES, [CHICAGO, *([case] for case in CHICAGO + ELSEWHERE)]
    ):
        scores = {
            name: [results[Run(*case, capacity, name)][0] for case in cases] for name in CONTROLLERS
        }
        energy = {name: sum(item.energy for item in found) for name, found in scores.items()}
        discomfort = {
            name: np.mean([s.discomfort for s in found]) / DAYS for name, found in scores.items()
        }
        others = [name for name in CONTROLLERS if name]
        rows.append(
            [
                f"{capacity}x",
                "**Chicago, all four**" if cases is CHICAGO else case_name(*cases[0]),
                *(f"{energy[None] / energy[name] - 1:+.1%}" for name in others),
                *(f"{discomfort[None] - discomfort[name]:+.2f}" for name in others),
            ]
        )
    labels = [label for name, label in CONTROLLERS.items() if name]
    headings = [f"{what} vs {label}" for what in ("Energy", "K·h") for label in labels]
    print_table("Ours against each baseline", ["Air", "Case", *headings], rows)


def print_limit(results):
    rows = []
    for capacity in CAPACITIES:
        pi, ours = (results[Run(*CHICAGO[2], capacity, name, True)][1] for name in ("pi", None))
        rows.append([f"{capacity}x", f"{pi:.2f} K", f"{ours:.2f} K", f"{1 - ours / pi:.0%}"])
    title = f"The warmest zone, with flow held to {LIMIT_SHARE:.0%} of design on July afternoons"
    print_table(title, ["Air", "PI, curtailed in proportion", "Ours", "Closer by"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curve", type=Path, help="draw energy against discomfort into this SVG")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    runs = [
        Run(*case, *rest)
        for case in CHICAGO + ELSEWHERE
        for rest in product(CAPACITIES, CONTROLLERS)
    ]
    runs += [
        Run(*CHICAGO[2], capacity, name, True) for capacity in CAPACITIES for name in ("pi", None)
    ]
    curves = {
        label: [
            Run(*CURVE_CASE, 1, name, setting=value) for value in (RELAXATIONS if name else WEIGHTS)
        ]
        for name, label in CONTROLLERS.items()
        if name != "native" and options.curve
    }
    runs = list(dict.fromkeys([*runs, *(run for curve in curves.values() for run in curve)]))
    with ProcessPoolExecutor(options.jobs) as pool:
        results = dict(zip(runs, pool.map(simulate, runs), strict=True))
    print_machine()
    print_savings(results)
    print_limit(results)
    for capacity in CAPACITIES:
        print_cases(results, capacity)
    if options.curve:
        curves["Native"] = [Run(*CURVE_CASE, 1, "native")]

        def point(run):
            note = f"+{run.setting:g} K" if run.baseline else f"w = {run.setting:g}"
            return (
                results[run][0].discomfort / DAYS,
                results[run][0].energy,
                note * bool(run.setting),
            )

        points = {label: list(map(point, curve)) for label, curve in curves.items()}
        axes = "discomfort, K·h per zone per day", f"HVAC energy, kWh in {DAYS} days"
        options.curve.write_text(draw_curves(case_name(*CURVE_CASE), *axes, points), "utf-8")


if __name__ == "__main__":
    main()
