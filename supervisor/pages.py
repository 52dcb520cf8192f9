"""The parts of a self-contained HTML page of plots: it needs no network and no other file."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from supervisor.arrays import Floats
from supervisor.display import Display
from supervisor.units import Kind

OURS, BASELINE, LIMIT, BAND = "#0b6bcb", "#8a8f98", "#c8372d", "rgba(46,160,100,0.13)"
PALETTE = ("#0b6bcb", "#e08a1e", "#2ea064", "#9a5bc4", "#2aa7b8", "#c4507e", "#8c7a2b", "#5f6f85")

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


def figure(title: str, unit: str, across: str = "hours") -> Any:
    return go.Figure(
        layout={
            "template": "plotly_white",
            "title": {"text": escape(title), "x": 0.02, "y": 0.97, "font": {"size": 15}},
            "height": 320,
            "margin": {"l": 60, "r": 16, "t": 40, "b": 40},
            "xaxis": {"title": {"text": across, "standoff": 4}},
            "yaxis": {"title": {"text": unit}},
            "legend": {"orientation": "h", "y": -0.22, "traceorder": "normal"},
            "hovermode": "x unified",
        }
    )


def shown(values: Floats, kind: Kind, display: Display) -> Floats:
    unit = display.unit(kind)
    return (values - unit.offset) / unit.factor(display.density)
