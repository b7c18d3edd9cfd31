"""The nodes' values against the true average, as SVG. The example needs nothing but Python itself."""

import math
from collections.abc import Sequence
from html import escape

Line = list[tuple[float, float]]

WIDTH, HEIGHT = 900, 480
LEFT, RIGHT, TOP, BOTTOM = 60, 880, 70, 430
# The colours of the program's own figures, which the colour-blind can tell apart.
NODE = 'stroke="#0072b2" stroke-opacity="0.6"'
VICTIM = 'stroke="#d55e00" stroke-width="2"'
TRUTH = 'stroke="#1e1e1e" stroke-width="2" stroke-dasharray="7 5"'
GRID = 'stroke="#e4e4e4"'


def _path(pixels: Line, pen: str) -> str:
    return f'<polyline fill="none" {pen} points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in pixels)}"/>'


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def svg(phases: Sequence[str], truth: Line, others: list[Line], victim: list[Line], victim_name: str) -> str:
    end = truth[-1][0]
    values = [value for line in others + victim for _, value in line]
    low, high = math.floor(min(values)), math.ceil(max(values))

    def at(time: float, value: float) -> tuple[float, float]:
        return LEFT + (RIGHT - LEFT) * time / end, BOTTOM + (TOP - BOTTOM) * (value - low) / (high - low)

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for value in range(low, high + 1, math.ceil((high - low) / 12)):
        parts += [_path([at(0, value), at(end, value)], GRID), _text(LEFT - 8, at(0, value)[1] + 5, str(value), "end")]
    for index in range(len(phases) + 1):
        time = end * index / len(phases)
        parts += [_path([at(time, low), at(time, high)], GRID), _text(at(time, low)[0], BOTTOM + 20, f"{time:.1f}")]
    for index, phase in enumerate(phases):
        parts.append(_text(at(end * (index + 0.5) / len(phases), 0)[0], TOP - 8, phase))
    parts.append(_text((LEFT + RIGHT) / 2, HEIGHT - 8, "seconds"))
    parts.append(f'<g transform="rotate(-90)">{_text(-(TOP + BOTTOM) / 2, 20, "value")}</g>')

    series = [("the other nodes", NODE, others), (victim_name, VICTIM, victim), ("the true average", TRUTH, [truth])]
    for index, (name, pen, lines) in enumerate(series):
        left = LEFT + 100 + 220 * index
        parts += [_path([(left, 20), (left + 36, 20)], pen), _text(left + 44, 25, name[:18], "start")]
        parts += [_path([at(*point) for point in line], pen) for line in lines]
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" font-family="sans-serif" font-size="15">'
    return "\n".join([head, *parts, "</svg>\n"])
