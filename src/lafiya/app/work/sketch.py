"""Small line charts as SVG. They take a millisecond, so that they can follow a slider."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
_WIDTH, _HEIGHT, _LEFT, _FOOT, _EDGE = 400, 215, 54, 24, 14
_STYLES = ('stroke="#0072B2"', 'stroke="#D55E00" stroke-dasharray="7 3"')
_FILLS = ("#0072B2", "#D55E00")
_MOST_READINGS = 400


@dataclass(frozen=True, eq=False)
class Line:
    label: str
    low: Numbers
    value: Numbers
    high: Numbers


@dataclass(frozen=True)
class Sketch:
    """`readings` say what it shows at places along it, and `table` has its numbers in full."""

    title: str
    svg: Markup
    readings: list[tuple[float, str]]
    table: list[list[float | str]]


def short(value: float, digits: int = 3) -> str:
    rounded = float(f"{value:.{digits}g}") + 0.0
    for size, letter in ((1e9, "bn"), (1e6, "M")):
        if size <= abs(rounded) < 1e13:
            return f"{rounded / size:g}{letter}"
    return f"{rounded:,g}"


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * m for m in (1, 2, 5, 10) if power * m >= (high - low) / 5.5)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _span(values: Sequence[float] | Numbers, room: float = 0.0) -> tuple[float, float]:
    finite = np.asarray(values)[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    return low, high + room * (high - low) if high > low else low + 1


def sketch(
    title: str, times: Numbers, lines: Sequence[Line], dots: Sequence[tuple[float, float]]
) -> Sketch:
    first, last = _span(times if len(times) else [t for t, _ in dots])
    dots = [(t, value) for t, value in dots if first <= t <= last]
    ends = (end for line in lines for end in (line.low, line.high))
    bottom, top = _span(np.concatenate([[0], [y for _, y in dots], *ends]), 0.04)

    def x(time: float) -> float:
        return round(float(np.interp(time, (first, last), (_LEFT, _WIDTH - _EDGE))), 1)

    def y(value: float) -> float:
        return round(float(np.interp(value, (bottom, top), (_HEIGHT - _FOOT, _EDGE / 2))), 1)

    def path(xs: Numbers, ys: Numbers) -> str:
        return " ".join(f"{x(a)},{y(b)}" for a, b in zip(xs, ys, strict=True) if math.isfinite(b))

    parts = [
        f'<path d="M{_LEFT} {y(v)}H{_WIDTH - _EDGE}" stroke="#dfe4ea"/>'
        f'<text x="{_LEFT - 4}" y="{y(v)}" dy="4" text-anchor="end">{short(v)}</text>'
        for v in _ticks(bottom, top)
    ]
    parts += [
        f'<text x="{x(t)}" y="{_HEIGHT - 6}" text-anchor="middle">{t:g}</text>'
        for t in _ticks(first, last)
    ]
    for line, style, fill in zip(lines, _STYLES, _FILLS, strict=False):
        if (line.low < line.high).any():
            band = f"{path(times, line.low)} {path(times[::-1], line.high[::-1])}"
            parts.append(f'<polygon points="{band}" fill="{fill}" opacity=".16"/>')
        parts.append(
            f'<polyline points="{path(times, line.value)}" fill="none" stroke-width="2.2" {style}/>'
        )
    parts += [f'<circle cx="{x(t)}" cy="{y(v)}" r="2" fill="#1c2530"/>' for t, v in dots]
    svg = Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" aria-label="{}" '
        'font-family="sans-serif" font-size="11" fill="#4d5966">{}</svg>'
    ).format(_WIDTH, _HEIGHT, title, Markup("".join(parts)))
    table = _table(times, lines, dots)
    rows = table[1 :: -(-len(table) // _MOST_READINGS)]
    return Sketch(
        title, svg, [(x(float(row[0])) / _WIDTH, _said(row, lines)) for row in rows], table
    )


def _table(
    times: Numbers, lines: Sequence[Line], dots: Sequence[tuple[float, float]]
) -> list[list[float | str]]:
    ends = ("", ", low", ", high")
    curves = np.array([x for line in lines for x in (line.value, line.low, line.high)]).T.tolist()
    rows, observed = dict(zip(times.tolist(), curves, strict=False)), dict(dots)
    table: list[list[float | str]] = [["time", *(x.label + e for x in lines for e in ends), "data"]]
    for time in sorted({*rows, *observed}):
        cells = [time, *rows.get(time, [math.nan] * 3 * len(lines)), observed.get(time, math.nan)]
        table.append([cell if math.isfinite(cell) else "" for cell in cells])
    return table


def _said(row: list[float | str], lines: Sequence[Line]) -> str:
    texts = [cell if isinstance(cell, str) else short(cell) for cell in row]
    parts = []
    for k, line in enumerate(lines):
        value, low, high = texts[1 + 3 * k : 4 + 3 * k]
        parts += [f"{line.label.lower()} {value}{f' ({low} to {high})' * (low != high)}"] * bool(
            value
        )
    return f"{row[0]:g}: {'; '.join([*parts, *[f'data {texts[-1]}'] * bool(texts[-1])])}"
