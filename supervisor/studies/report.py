"""One self-contained HTML page: it needs no network and no other file."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from supervisor.studies import plots
from supervisor.studies.export import score_rows
from supervisor.studies.scenario import Scenario
from supervisor.studies.simulation import Result
from supervisor.studies.sweep import Sweep
from supervisor.units import duration_text

MOST_ZONES, MOST_HANDLERS, MOST_CHANGES = 12, 6, 100

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 1200px; margin: 0 auto;
       padding: 16px 20px 48px }
h1 { margin: 8px 0 0; overflow-wrap: anywhere } h2 { margin: 32px 0 8px } p { color: #5b6472 }
table { border-collapse: collapse } td, th { padding: 3px 14px 3px 0; text-align: left;
        border-bottom: 1px solid #e4e7ec; white-space: pre-wrap }
.scores td + td, .scores th + th { text-align: right; font-variant-numeric: tabular-nums }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(460px, 100%), 1fr));
        gap: 8px } .grid > * { min-width: 0 }
.warning { background: #fff4dd; border-left: 4px solid #e08a1e; padding: 6px 12px; color: inherit }
"""


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script>"
        f"<h1>{escape(title)}</h1>{''.join(parts)}"
        # The grid settles only once every plot is in it.
        "<script>dispatchEvent(new Event('resize'))</script></html>"
    )
    path.write_text(page, encoding="utf-8")


def grid(figures: Iterable[Any], style: str = "grid") -> str:
    options = {"displayModeBar": False, "responsive": True}
    drawn = (
        item.to_html(full_html=False, include_plotlyjs=False, config=options) for item in figures
    )
    return f'<div class="{style}">{"".join(drawn)}</div>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], style: str = "") -> str:
    def cells(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    body = "".join(cells(row, "td") for row in rows)
    return f'<table class="{style}">{cells(headings, "th")}{body}</table>'


def write_report(
    path: Path, scenario: Scenario, results: list[Result], sweep: Sweep | None
) -> None:
    ours, site = results[0], results[0].layout.site
    about = f"{scenario.name}: {duration_text(scenario.duration)} on the {scenario.model} model."
    parts = [f"<p>{escape(about)}</p>"]
    parts += [f'<p class="warning">{escape(warning)}</p>' for warning in ours.warnings]
    parts.append(table(["", *(result.label for result in results)], score_rows(results), "scores"))
    if sweep:
        parts.append(grid([plots.sweep_plot(sweep, site.display)], ""))

    parts.append("<h2>Air, its price, and power</h2>")
    handlers = range(min(len(site.air_handlers), MOST_HANDLERS))
    if len(site.air_handlers) > MOST_HANDLERS:
        parts.append(f"<p>The first {MOST_HANDLERS} air handlers. The CSV has them all.</p>")
    air = []
    for index in handlers:
        air += [plots.flow_plot(results, index), plots.price_plot(ours, index)]
        if any(np.ptp(result.trace["supply"][:, index]) for result in results):
            air.append(plots.supply_plot(results, index))
    parts.append(grid([*air, plots.power_plot(results)]))

    parts.append("<h2>Temperatures in their bands</h2>")
    worst = np.argsort(-(ours.scores.too_warm + ours.scores.too_cold))[:MOST_ZONES]
    if len(site.zones) > MOST_ZONES:
        parts.append(f"<p>The {MOST_ZONES} least comfortable zones. The CSV has them all.</p>")
    parts.append(grid(plots.temperature_plot(results, zone) for zone in sorted(worst)))

    changes = [change for change in ours.changes if change[0] > 0 or change[3]]
    if changes:
        parts.append("<h2>Who held each zone</h2>")
        if len(changes) > MOST_CHANGES:
            parts.append(f"<p>The first {MOST_CHANGES} of {len(changes)} changes.</p>")
        rows = ([f"{time / 3600:.2f}", *rest] for time, *rest in changes[:MOST_CHANGES])
        parts.append(table(["Hour", "Zone", "State", "Why"], rows))
    write_page(path, site.name, parts)
