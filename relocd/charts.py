"""Line, point and bar charts as self-contained SVG: no script, no style sheet, nothing to fetch."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from typing import Literal

#: A grey for the baseline, then colours that stay apart for the colour-blind.
COLOURS = ("#7b8794", "#1f6fb2", "#e08a1e", "#1b9e77", "#a04f9c", "#1b2733")
INK = "#1b2733"

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 800, 56, 780, 52, 352
_LEGEND_TOP, _LEGEND_ROW, _LETTER_WIDTH = 418, 22, 7.2
_MOST_TICKS, _WIDEST_BARS = 11, 120


@dataclass(frozen=True)
class Axis:
    """`ticks` are the labelled values; left out, they are round numbers."""

    low: float
    high: float
    title: str = ""
    label: Callable[[float], str] = "{:g}".format
    ticks: Sequence[float] = ()

    @classmethod
    def of_names(cls, names: Sequence[str], title: str = "") -> "Axis":
        """For bars: the name at index `i` stands at the value `i`."""
        return cls(-0.5, len(names) - 0.5, title, lambda at: names[round(at)], range(len(names)))

    def labelled(self) -> Sequence[float]:
        if self.ticks or self.high <= self.low:
            return self.ticks or [self.low]
        least = (self.high - self.low) / _MOST_TICKS
        power = 10.0 ** math.floor(math.log10(least))
        step = next(each * power for each in (1, 2, 5, 10) if each * power >= least)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [number * step for number in range(first, last + 1)]

    def pixel(self, value: float, start: int, end: int) -> float:
        return round(start + (value - self.low) / (self.high - self.low or 1) * (end - start), 1)


@dataclass(frozen=True)
class Series:
    """Points in one colour. Without a name, it is left out of the legend."""

    name: str
    points: Sequence[tuple[float, float]]
    colour: str
    #: Bars of several series stand side by side. With `steps`, a value holds until the next.
    style: Literal["line", "dashed", "line and dots", "dots", "rings", "steps", "bars"] = "line"
    #: An interval `(x, low, high)` for each point, drawn as a pale band behind the series.
    band: Sequence[tuple[float, float, float]] = ()


def percent(share: float) -> str:
    """An axis's label for a share."""
    return f"{share:.0%}"


def svg_text(text: str) -> str:
    """Users' text, as it may stand in an SVG."""
    return escape("".join(letter if letter.isprintable() else " " for letter in text))


def draw_chart(title: str, x: Axis, y: Axis, series: Sequence[Series]) -> str:
    """An `<svg>` element, to save or to put in a page."""
    marks = [_text(_LEFT, 26, title, "start"), *_axes(x, y)]
    marks += [_band(each, x, y) for each in series if each.band]
    marks += _bars([each for each in series if each.style == "bars"], x, y)
    for each in (each for each in series if each.style != "bars"):
        marks += _marks(each, _pixels(each.points, x, y))
    left, top = float(_LEFT), _LEGEND_TOP
    for each in (each for each in series if each.name):
        width = 52 + _LETTER_WIDTH * len(each.name)
        if left > _LEFT and left + width > _WIDTH:
            left, top = _LEFT, top + _LEGEND_ROW
        is_line = each.style in ("line", "dashed", "steps")
        marks += _marks(each, [(left, top), (left + 20, top)] if is_line else [(left + 12, top)])
        marks.append(_text(left + 26, top + 4, each.name, "start"))
        left = round(left + width, 1)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top + 18}" role="img" '
        f'font-family="sans-serif" font-size="13" fill="{INK}"><title>{svg_text(title)}</title>\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(marks) + "\n</svg>"
    )


def _axes(x: Axis, y: Axis) -> Iterator[str]:
    for value in y.labelled():
        height = y.pixel(value, _BOTTOM, _TOP)
        yield f'<path d="M{_LEFT} {height}H{_RIGHT}" stroke="#e1e5e9"/>'
        yield _text(_LEFT - 8, height + 4, y.label(value), "end")
    for value in x.labelled():
        yield _text(x.pixel(value, _LEFT, _RIGHT), _BOTTOM + 20, x.label(value), "middle")
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, x.title, "middle")
    if y.title:
        yield _text(_LEFT, _TOP - 8, y.title, "start")


def _pixels(points: Sequence[tuple[float, float]], x: Axis, y: Axis) -> list[tuple[float, float]]:
    """Points that are not numbers are left out."""
    known = [(a, b) for a, b in points if math.isfinite(a) and math.isfinite(b)]
    return [(x.pixel(a, _LEFT, _RIGHT), y.pixel(b, _BOTTOM, _TOP)) for a, b in known]


def _band(series: Series, x: Axis, y: Axis) -> str:
    lower = [(at, low) for at, low, _ in series.band]
    upper = [(at, high) for at, _, high in reversed(series.band)]
    points = " ".join(f"{a},{b}" for a, b in _pixels(lower + upper, x, y))
    return f'<polygon points="{points}" fill="{series.colour}" fill-opacity="0.18"/>'


def _bars(series: Sequence[Series], x: Axis, y: Axis) -> Iterator[str]:
    pixels = [_pixels(each.points, x, y) for each in series]
    centres = sorted({centre for each in pixels for centre, _ in each})
    group = 0.8 * min([_WIDEST_BARS, *(after - before for before, after in pairwise(centres))])
    base = y.pixel(min(max(0, y.low), y.high), _BOTTOM, _TOP)
    for number, each in enumerate(series):
        width = group / len(series)
        for centre, top in pixels[number]:
            left = centre - group / 2 + number * width
            yield _box(left, min(top, base), width, abs(base - top), each.colour)


def _box(left: float, top: float, width: float, height: float, colour: str) -> str:
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{left:.1f}" y="{top:.1f}" {size} fill="{colour}"/>'


def _marks(series: Series, pixels: list[tuple[float, float]]) -> Iterator[str]:
    stroke = f'fill="none" stroke="{series.colour}" stroke-width="2"'
    if series.style == "steps":
        corners = [pair for a, b in pairwise(pixels) for pair in ((b[0], a[1]), b)]
        pixels = pixels[:1] + corners
    if series.style in ("line", "dashed", "line and dots", "steps"):
        dashes = ' stroke-dasharray="4 4"' if series.style == "dashed" else ""
        points = " ".join(f"{x},{y}" for x, y in pixels)
        yield f'<polyline points="{points}" {stroke} stroke-linejoin="round"{dashes}/>'
    for x, y in pixels:
        if series.style == "rings":
            yield f'<circle cx="{x}" cy="{y}" r="6.5" {stroke}/>'
        elif series.style == "bars":
            yield _box(x - 6, y - 6, 12, 12, series.colour)
        elif series.style in ("dots", "line and dots"):
            yield f'<circle cx="{x}" cy="{y}" r="4" fill="{series.colour}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{svg_text(text)}</text>'
