"""What a fit says to its reader: as JSON, as tables, and as lines for the site file."""

import math
from typing import Any

from supervisor.commissioning.identification.clocks import date_text
from supervisor.commissioning.identification.fit import Estimate, Identification
from supervisor.commissioning.identification.series import HOUR
from supervisor.commissioning.identification.sources import Source
from supervisor.display import Display, duration_text
from supervisor.units import Kind

SOURCE_HEADINGS = ("Quantity", "Read from", "Unit", "Entries", "Logged", "Covering")


def as_json(found: Identification) -> dict[str, Any]:
    capacitance, resistance, score = found.capacitance, found.resistance, found.score
    return {
        "fitted": found.fitted,
        "capacitance_kj_k": capacitance and capacitance.value,
        "resistance_k_kw": resistance and resistance.value,
        "reason": found.reason,
        "capacitance_doubt": capacitance and capacitance.doubt,
        "resistance_doubt": resistance and resistance.doubt,
        "gains": found.gains,
        "hours_used": score and score.duration / HOUR,
        "error_k": score and score.error,
        "error_staying_put_k": score and score.error_staying_put,
        "site_lines": site_lines(found),
        "notes": found.notes,
    }


def site_lines(found: Identification) -> list[str]:
    return [
        f'{key} = "{_rounded(estimate.value)} {unit}"'
        for key, estimate, unit in (
            ("capacitance", found.capacitance, "kJ/K"),
            ("resistance", found.resistance, "K/kW"),
        )
        if estimate
    ]


def result_rows(found: Identification, display: Display) -> list[list[str]]:
    rows = []
    if found.fitted:
        rows += [
            ["Heat capacity, C", _with_doubt(found.capacitance, "kJ/K")],
            ["Resistance to outdoors, R", _with_doubt(found.resistance, "K/kW")],
            ["Heat gains", found.gains or ""],
        ]
    if score := found.score:
        rows += [
            ["Time used", duration_text(score.duration)],
            ["Error on held-out days", display.text(score.error, Kind.DIFFERENCE, 1)],
            ["  if it stayed put", display.text(score.error_staying_put, Kind.DIFFERENCE, 1)],
        ]
    return rows


def source_rows(sources: list[Source], *, dated: bool) -> list[list[str]]:
    rows = []
    for source in sources:
        times, interval = source.series.times, source.series.interval
        row = [source.quantity, source.name, source.unit.symbol if source.unit else "", "", "", ""]
        if len(times) and math.isfinite(times[0]):
            dates = f"{date_text(times[0])} to {date_text(times[-1])}" if dated else ""
            row[3:] = (
                f"{len(times):,}",
                f"every {duration_text(interval)}" if source.series.periodic else "on change",
                dates or duration_text(times[-1] - times[0]),
            )
        rows.append(row)
    return rows


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):.10g}"


def _with_doubt(estimate: Estimate | None, unit: str) -> str:
    if estimate is None:
        return "cannot be told; keep the default"
    return f"{_rounded(estimate.value)} {unit} ± {max(estimate.doubt, 0.01):.0%}"
