"""The fit beside the logs that it came from, on one page."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from supervisor import pages
from supervisor.arrays import Floats
from supervisor.commissioning.identification.fit import Identification, Score
from supervisor.commissioning.identification.report import result_rows, site_lines
from supervisor.commissioning.identification.screening import MOST_FLOW
from supervisor.commissioning.identification.series import HOUR, Series, Trends
from supervisor.display import Display
from supervisor.units import Kind

MOST_POINTS = 20_000  # of each line


def write_plot(path: Path, trends: Trends, found: Identification, display: Display) -> None:
    parts = [f'<p class="{"" if found.fitted else "warning"}">{escape(found.reason)}</p>']
    if rows := result_rows(found, display):
        parts.append(pages.table(rows[0], rows[1:]))
    if lines := "\n".join(site_lines(found)):
        parts.append(f"<p>For this zone in the site file:</p><pre>{escape(lines)}</pre>")
    parts += [f"<p>{escape(note)}</p>" for note in found.notes]
    figures = _histories(trends, found.score, display)
    if found.score:
        figures.insert(1, _errors(found.score, display))
    pages.write_page(path, "A zone's fit", [*parts, pages.grid(figures, "")])


def _histories(trends: Trends, score: Score | None, display: Display) -> list[Any]:
    logged = trends.temperature.times

    def axis(times: Floats) -> Floats:
        return times * 1000 if trends.dated else times / HOUR

    def figure(title: str, kind: Kind) -> Any:
        plot = pages.figure(title, display.unit(kind).symbol, "" if trends.dated else "hours")
        span = axis(logged[[0, -1]]).tolist() if len(logged) else None
        plot.update_xaxes(type="date" if trends.dated else "linear", range=span)
        return plot.update_layout(showlegend=True)

    def draw(plot: Any, series: Series, kind: Kind, name: str, color: str) -> None:
        times, values = series.times, series.values
        if len(logged) and np.isinf(times).any():
            times, values = logged[[0, -1]], np.repeat(values, 2)
        every = 1 + len(times) // MOST_POINTS
        held = series is trends.flow and not series.periodic
        # A logger's code for "no value" would flatten the rest of the line.
        values = np.where(np.abs(values) < MOST_FLOW, values, np.nan)
        plot.add_scatter(
            x=axis(times[::every]),
            y=pages.shown(values[::every], kind, display).astype(np.float32),
            name=name,
            mode="lines",
            line={"color": color, "width": 1.3, "shape": "hv" if held else "linear"},
        )

    room = figure("The room (drag to zoom)", Kind.TEMPERATURE)
    draw(room, trends.temperature, Kind.TEMPERATURE, "measured", pages.BASELINE)
    if score:
        name = "predicted up to 4 h ahead, by a fit to other days"
        draw(room, _predictions(score), Kind.TEMPERATURE, name, pages.OURS)
    flow, air = figure("Airflow", Kind.FLOW), figure("Supply and outdoor air", Kind.TEMPERATURE)
    draw(flow, trends.flow, Kind.FLOW, "flow", pages.PALETTE[2])
    draw(air, trends.supply, Kind.TEMPERATURE, "supply", pages.PALETTE[4])
    if trends.outdoor:
        draw(air, trends.outdoor, Kind.TEMPERATURE, "outdoor, as logged", pages.PALETTE[1])
    return [room.update_layout(height=420), flow, air]


def _predictions(score: Score) -> Series:
    """Each window from its first reading, with a break before the next."""
    windows = score.windows
    times = np.vstack([windows.times[0] - windows.step, windows.times, windows.times[-1]])
    predicted = np.where(windows.used, score.predicted, np.nan)
    values = np.vstack([windows.before[0], predicted, np.full(times.shape[1], np.nan)])
    return Series(times.T.ravel(), values.T.ravel())


def _errors(score: Score, display: Display) -> Any:
    windows, unit = score.windows, display.unit(Kind.DIFFERENCE).symbol
    plot = pages.figure("Error on held-out days", f"{unit}, root mean square", "hours ahead")
    counts = windows.used.sum(axis=1)
    for name, predicted, color in (
        ("the temperature stays put", windows.before[0], pages.BASELINE),
        ("the model", score.predicted, pages.OURS),
    ):
        squares = (np.square(predicted - windows.after) * windows.used).sum(axis=1)
        errors = np.sqrt(squares[counts > 0] / counts[counts > 0])
        plot.add_scatter(
            x=np.arange(1, len(errors) + 1) * windows.step / HOUR,
            y=pages.shown(errors, Kind.DIFFERENCE, display),
            name=name,
            line={"color": color},
        )
    return plot.update_yaxes(rangemode="tozero")
