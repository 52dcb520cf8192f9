"""A small chart of labelled curves as SVG, which a Markdown page can show."""

import math

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 400, 70, 50, 50, 50
COLORS = {"Ours": "#0b6bcb", "G36": "#e08a1e", "PI": "#6b7280", "Native": "#2ea064"}


def ticks(values):
    rough = (max(values) - min(values)) / 5
    power = 10 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [
        n * step for n in range(math.floor(min(values) / step), math.ceil(max(values) / step) + 1)
    ]


def text(x, y, words, anchor="middle", color="#1c2430", extra=""):
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{color}" {extra}>{words}</text>'


def draw_curves(title, across, upward, curves):
    """`curves` has a list of (x, y, note) for each name."""
    xs, ys = (
        ticks([point[axis] for curve in curves.values() for point in curve]) for axis in (0, 1)
    )

    def place(x, y):
        return (
            LEFT + (x - xs[0]) / (xs[-1] - xs[0]) * (WIDTH - LEFT - RIGHT),
            TOP + (ys[-1] - y) / (ys[-1] - ys[0]) * (HEIGHT - TOP - BOTTOM),
        )

    parts = [
        f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>',
        text(LEFT, 26, title, "start", extra='font-weight="bold"'),
        text(WIDTH / 2, HEIGHT - 10, across),
        text(-HEIGHT / 2, 18, upward, extra='transform="rotate(-90)"'),
        *(text(place(x, ys[0])[0], HEIGHT - BOTTOM + 18, f"{x:g}") for x in xs),
    ]
    for y in ys:
        level = place(xs[0], y)[1]
        parts.append(f'<path d="M{LEFT},{level:.0f}H{WIDTH - RIGHT}" stroke="#e4e7ec"/>')
        parts.append(text(LEFT - 8, level + 4, f"{y:g}", "end"))
    for position, (name, curve) in enumerate(curves.items()):
        color, spots = COLORS[name], [place(x, y) for x, y, _ in curve]
        line = " ".join(f"{x:.0f},{y:.0f}" for x, y in spots)
        parts.append(f'<polyline points="{line}" fill="none" stroke="{color}" stroke-width="2"/>')
        parts.append(text(WIDTH - 330 + 75 * position, 26, f"● {name}", "start", color))
        for (x, y), (_, _, note) in zip(spots, curve, strict=True):
            parts.append(f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4" fill="{color}"/>')
            parts.append(text(x, y + (20 if name == "Ours" else -10), note, color=color))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" '
        f'font-family="sans-serif" font-size="13">\n' + "\n".join(parts) + "\n</svg>\n"
    )
