"""A region as one self-contained SVG picture: no script, no style sheet, nothing to fetch."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.charts import svg_text
from relocd.errors import InputError
from relocd.region.geo import flattened_km
from relocd.region.region import Region

_WIDTH, _MARGIN, _LEGEND_HEIGHT = 800, 24, 76
_INK, _ROAD, _HOSPITAL = "#1b2733", "#8a949e", "#b3123c"
_NEW, _LETTER_WIDTH, _LONGEST_NAME = "#7a1fa2", 6.6, 32
# From good to bad, and distinct to the colour-blind.
_COLOURS = ("#4b9cd3", "#a5d2e8", "#f5b93e", "#ea7b35", "#c62f2a")


@dataclass(frozen=True)
class Shading:
    """Each demand point's band, which indexes `labels` (up to five, best first); -1 hides it."""

    title: str
    band: Ints
    labels: tuple[str, ...]
    #: One for each label, in place of the scale from good to bad.
    colours: tuple[str, ...] = ()


def drive_time_shading(region: Region, seconds: Floats, title: str) -> Shading:
    """Demand by whether its `seconds` are within r1, within r2, or beyond."""
    r1_s, r2_s = region.standards.r1_s, region.standards.r2_s
    labels = (f"within r1 ({r1_s:g} s)", f"within r2 ({r2_s:g} s)", "beyond")
    return Shading(title, (seconds > r1_s).astype(int) + (seconds > r2_s), labels)


def draw_region(
    region: Region,
    shading: Shading | None = None,
    units: Ints | None = None,
    names: Mapping[int, str] | None = None,
    new: Collection[int] = (),
) -> str:
    """An `<svg>` element, to save or to put in a page.

    By site number: `units` counts those at each, `names` are written beside them, and the `new`
    ones stand out.
    """
    if not region.has_coordinates:
        raise InputError(f"{region.folder}: a map needs `lat` and `lon` for every place")
    if shading is None:
        nearest_s = region.site_to_demand_s.min(axis=0)
        shading = drive_time_shading(region, nearest_s, "Drive from the nearest site")
    frame = _Frame(np.concatenate([region.sites.at, region.hospitals.at, region.demand.at]))
    picks = np.linspace(0, len(_COLOURS) - 1, len(shading.labels)).round().astype(int)
    colours = list(shading.colours) or [_COLOURS[pick] for pick in picks]
    height = frame.height + _LEGEND_HEIGHT
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" role="img" '
            f'font-family="sans-serif" font-size="13" fill="{_INK}">',
            f"<title>{svg_text(region.name)}: {svg_text(shading.title)}</title>",
            '<rect width="100%" height="100%" fill="#fff"/>',
            *_demand(region, frame, shading, colours),
            _roads(region, frame) if region.config.travel.nodes else "",
            *_places(region, frame, units, new),
            *_names(region, frame, names or {}, new),
            *_legend(frame, shading, colours, units is not None, bool(new)),
            "</svg>",
        ]
    )


class _Frame:
    """From places to pixels, north up."""

    def __init__(self, places: Floats) -> None:
        self._origin = places[len(places) // 2]
        km = flattened_km(places, self._origin)
        self._middle, extent = (km.min(axis=0) + km.max(axis=0)) / 2, np.ptp(km, axis=0)
        self.per_km = float((_WIDTH - 2 * _MARGIN) / max(extent.max(), 0.5))
        self.height = round(float(extent[1]) * self.per_km) + 2 * _MARGIN

    def pixels(self, places: Floats) -> Floats:
        offset = (flattened_km(places, self._origin) - self._middle) * self.per_km
        return np.asarray(offset * (1, -1) + (_WIDTH / 2, self.height / 2))


def _demand(region: Region, frame: _Frame, shading: Shading, colours: list[str]) -> Iterator[str]:
    pixels, weight = frame.pixels(region.demand.at), region.demand.weight
    largest = np.clip(330 / np.sqrt(len(weight)), 3, 12)
    heavy = np.quantile(weight[weight > 0], 0.9)
    radius = largest * np.sqrt(weight / heavy).clip(0.3, 1.2)
    for band, colour in enumerate(colours):
        yield f'<g fill="{colour}" fill-opacity="0.75">'
        for point in np.flatnonzero((shading.band == band) & (weight > 0)):
            x, y = pixels[point]
            yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius[point]:.1f}"/>'
        yield "</g>"


def _roads(region: Region, frame: _Frame) -> str:
    roads = region.roads()
    # On a grid of two pixels most edges vanish or coincide, which keeps the picture small.
    pixels = (frame.pixels(roads.node_at) / 2).round().astype(int) * 2
    inside = ((pixels >= 0) & (pixels <= (_WIDTH, frame.height))).all(axis=1)
    tails, heads = roads.normal.nonzero()
    shown = inside[tails] & inside[heads]
    ends = zip(pixels[tails[shown]].tolist(), pixels[heads[shown]].tolist(), strict=True)
    lines = sorted({(*min(a, b), *max(a, b)) for a, b in ends if a != b})
    path = "".join(f"M{x} {y}l{to_x - x} {to_y - y}" for x, y, to_x, to_y in lines)
    return f'<path d="{path}" fill="none" stroke="{_ROAD}" stroke-width="0.6"/>'


def _places(
    region: Region, frame: _Frame, units: Ints | None, new: Collection[int]
) -> Iterator[str]:
    for number, (x, y) in enumerate(frame.pixels(region.hospitals.at)):
        yield f"<g><title>{svg_text(region.hospitals.label(number))}</title>{_cross(x, y)}</g>"
    for number, (x, y) in enumerate(frame.pixels(region.sites.at)):
        mark = _site(x, y, None if units is None else int(units[number]))
        mark += _ring(x, y) if number in new else ""
        yield f"<g><title>{svg_text(region.sites.label(number))}</title>{mark}</g>"


def _names(
    region: Region, frame: _Frame, names: Mapping[int, str], new: Collection[int]
) -> Iterator[str]:
    """Each on the side of its site where it hides least. New sites choose first."""
    pixels = frame.pixels(np.concatenate([region.sites.at, region.hospitals.at]))
    boxes = np.hstack([pixels - 8, pixels + 8])
    yield '<g font-size="12" stroke="#fff" stroke-width="3" paint-order="stroke">'
    for site in sorted(names, key=lambda site: site not in new):
        name = names[site]
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 5]}…{name[-4:]}"
        (x, y), width = pixels[site], _LETTER_WIDTH * len(name)
        sides = [(14, -7), (-14 - width, -7), (-width / 2, -27), (-width / 2, 13)]
        sides += [(dx, dy) for dx in (9, -9 - width) for dy in (-23, 9)]
        corners = np.add(sides, (x, y)).clip(0, (_WIDTH - width, frame.height - 14))
        tried = np.hstack([corners, np.add(corners, (width, 14))])
        overlap = np.minimum(tried[:, None, 2:], boxes[:, 2:])
        overlap = (overlap - np.maximum(tried[:, None, :2], boxes[:, :2])).clip(0)
        best = tried[overlap.prod(axis=2).sum(axis=1).argmin()]
        boxes = np.vstack([boxes, best])
        style = f' fill="{_NEW}" font-weight="bold"' * (site in new)
        place = f'x="{best[0] + width / 2:.0f}" y="{best[1] + 11:.0f}" text-anchor="middle"'
        yield f"<text {place}{style}>{svg_text(name)}</text>"
    yield "</g>"


def _legend(
    frame: _Frame, shading: Shading, colours: list[str], staffed: bool, has_new: bool
) -> Iterator[str]:
    top = frame.height + 14
    yield f'<text x="{_MARGIN}" y="{top}" font-weight="bold">{svg_text(shading.title)}</text>'
    for band, (label, colour) in enumerate(zip(shading.labels, colours, strict=True)):
        x = _MARGIN + 8 + 150 * band
        yield f'<circle cx="{x}" cy="{top + 20}" r="7" fill="{colour}"/>'
        yield f'<text x="{x + 13}" y="{top + 24}">{svg_text(label)}</text>'
    x, y = _MARGIN + 8, top + 44
    yield f'{_cross(x, y)}<text x="{x + 13}" y="{y + 4}">hospital</text>'
    yield f'{_site(x + 150, y, 0 if staffed else None)}<text x="{x + 163}" y="{y + 4}">site</text>'
    if staffed:
        yield f'{_site(x + 300, y, 1)}<text x="{x + 313}" y="{y + 4}">units at a site</text>'
    if has_new:
        left = x + 300 + 130 * staffed
        yield f'{_ring(left, y)}<text x="{left + 17}" y="{y + 4}">new</text>'
    km = max(step for step in (0.1, 0.5, 1, 2, 5, 10, 50, 0) if step * frame.per_km <= 170)
    right, bar = _WIDTH - _MARGIN, km * frame.per_km
    yield f'<path d="M{right} {y}h{-bar:.0f}" stroke="{_INK}" stroke-width="2"/>'
    yield f'<text x="{right - bar - 6:.0f}" y="{y + 4}" text-anchor="end">{km:g} km</text>'


def _site(x: float, y: float, units: int | None) -> str:
    centre = f'cx="{x:.1f}" cy="{y:.1f}"'
    if units == 0:
        return f'<circle {centre} r="3.5" fill="#fff" stroke="{_INK}"/>'
    if units is None:
        return f'<circle {centre} r="5" stroke="#fff" stroke-width="1.5"/>'
    return (
        f'<circle {centre} r="9" stroke="#fff" stroke-width="1.5"/><text x="{x:.1f}" '
        f'y="{y + 4:.1f}" fill="#fff" font-size="11" text-anchor="middle">{units}</text>'
    )


def _ring(x: float, y: float) -> str:
    return (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="11" fill="none" stroke="{_NEW}" stroke-width="3"/>'
    )


def _cross(x: float, y: float) -> str:
    outline = f"M{x - 2.5:.1f} {y - 7.5:.1f}h5v5h5v5h-5v5h-5v-5h-5v-5h5z"
    return f'<path d="{outline}" fill="{_HOSPITAL}" stroke="#fff"/>'
