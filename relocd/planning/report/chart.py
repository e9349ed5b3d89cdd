"""A sweep as a self-contained SVG picture: coverage against the size of the fleet."""

from html import escape

from relocd.planning.report.review import Review

_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 770, 50, 400
_SERIES = {
    "once": ("within r1", "#2b7bba"),
    "twice": ("twice within r1", "#d9822b"),
    "in_time": ("a free unit within r1", "#1b2733"),
}


def draw_sweep(reviews: list[Review]) -> str:
    today, title = reviews[0].today, f"{reviews[0].plan.model} on {reviews[0].region.name}"
    sizes = [each.size for each in reviews] + ([today.units] if today else [])
    low, high = min(sizes) - 0.5, max(sizes) + 0.5

    def x(units: int) -> float:
        return round(_LEFT + (units - low) / (high - low) * (_RIGHT - _LEFT), 1)

    def y(share: float) -> float:
        return round(_BOTTOM - share * (_BOTTOM - _TOP), 1)

    marks = [_text(_LEFT, 28, f"{title}: share of the demand by fleet size", "start")]
    for tenth in range(11):
        marks.append(f'<path d="M{_LEFT} {y(tenth / 10)}H{_RIGHT}" stroke="#e1e5e9"/>')
        marks.append(_text(_LEFT - 8, y(tenth / 10) + 4, f"{10 * tenth}%", "end"))
    for units in range(min(sizes), max(sizes) + 1, int(high - low) // 20 + 1):
        marks.append(_text(x(units), _BOTTOM + 20, str(units), "middle"))
    marks.append(_text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, "units", "middle"))
    for number, (key, (label, colour)) in enumerate(_SERIES.items()):
        points = [(x(r.size), y(getattr(r.planned, key))) for r in reviews if r.planned]
        line = " ".join(f"{across},{up}" for across, up in points)
        marks.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for across, up in [*points, (_LEFT + 170 * number, 466)]:
            marks.append(f'<circle cx="{across}" cy="{up}" r="3.5" fill="{colour}"/>')
        marks.append(_text(_LEFT + 170 * number + 12, 470, label, "start"))
        if today:
            marks.append(_ring(x(today.units), y(getattr(today, key)), colour))
    if today:
        marks += [
            _ring(_LEFT + 540, 466, "#8a949e"),
            _text(_LEFT + 554, 470, "today's homes", "start"),
        ]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 490" role="img" '
        f'font-family="sans-serif" font-size="13" fill="#1b2733"><title>{escape(title)}</title>\n'
        '<rect width="100%" height="100%" fill="#fff"/>\n' + "\n".join(marks) + "\n</svg>"
    )


def _ring(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="6.5" fill="none" stroke="{colour}" stroke-width="2"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'
