"""What became of a run's orders, and how its crews fared."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from relocd.engine.budget import SHIFT_S
from relocd.region.crews import IDEAL
from relocd.region.region import Region
from relocd.simulation.crew import Crew
from relocd.simulation.scenario import Scenario


class OrderFigures(Struct, frozen=True):
    """Counts of orders, and shares of them. A share of no orders is None."""

    given: int = 0
    followed: int = 0
    refused: int = 0
    ignored: int = 0
    #: Of the ignored ones that no call cut short: the share ended as not followed within 8
    #: minutes, and the median time that they stood.
    noticed: float | None = None
    ignored_median_s: float | None = None
    #: Of the followed ones: the share ended as not followed.
    wrongly_ended: float | None = None
    #: Of all: trips of over 20 minutes, and moves within 10 minutes of the crew's last order.
    long_trips: float | None = None
    reordered: float | None = None
    #: The times that a crew left its post unasked.
    errands: int = 0


class WelfareFigures(Struct, frozen=True):
    quiet_moves_per_shift: float = 0
    #: Parked at sites without facilities: the mean, and the most in one shift of one crew.
    corner_min_per_shift: float = 0
    worst_corner_min: float = 0
    #: The shares of their hours that the least and the most busy crew spent on calls.
    least_busy: float = 0
    most_busy: float = 0
    breaks_due: int = 0
    #: Of those: the share begun in their windows, and the number never taken.
    breaks_in_window: float | None = None
    breaks_missed: int = 0
    #: From the end of a shift until the crew is home. None where no shift ends.
    overtime_min_per_shift: float | None = None


def order_figures(crews: Sequence[Crew]) -> OrderFigures:
    """Of all these crews together, which may be of several replications."""
    tallies = [crew.tally for crew in crews]
    responses = sum((each.responses for each in tallies), Counter[str]())
    stood_s = list(sum((each.stood_s for each in tallies), Counter[int]()).elements())
    given = responses.total()
    return OrderFigures(
        given,
        responses["followed"],
        responses["refused"],
        responses["ignored"],
        noticed=_ratio(sum(each.noticed for each in tallies), len(stood_s)),
        ignored_median_s=float(np.median(stood_s)) if stood_s else None,
        wrongly_ended=_ratio(sum(each.wrongly_ended for each in tallies), responses["followed"]),
        long_trips=_ratio(sum(each.long_trips for each in tallies), given),
        reordered=_ratio(sum(each.reordered for each in tallies), given),
        errands=sum(each.errands for each in tallies),
    )


def welfare_figures(crews: Sequence[Crew]) -> WelfareFigures:
    """Of all these crews together, which may be of several replications."""
    tallies = [crew.tally for crew in crews]
    shifts = sum(crew.duty_s for crew in crews) / SHIFT_S or 1
    hours: dict[str, tuple[float, float]] = {}
    for crew in crews:
        busy_s, duty_s = hours.get(crew.id, (0, 0))
        hours[crew.id] = busy_s + crew.busy_s, duty_s + crew.duty_s
    busy = [busy_s / duty_s for busy_s, duty_s in hours.values() if duty_s] or [0.0]
    due, ended = sum(t.breaks_due for t in tallies), sum(t.shifts_ended for t in tallies)
    return WelfareFigures(
        quiet_moves_per_shift=sum(each.quiet_moves for each in tallies) / shifts,
        corner_min_per_shift=sum(each.corner_s for each in tallies) / 60 / shifts,
        worst_corner_min=max((each.worst_corner_s for each in tallies), default=0) / 60,
        least_busy=min(busy),
        most_busy=max(busy),
        breaks_due=due,
        breaks_in_window=_ratio(sum(each.breaks_in_window for each in tallies), due),
        breaks_missed=sum(each.breaks_missed for each in tallies),
        overtime_min_per_shift=_ratio(sum(each.overtime_s for each in tallies) / 60, ended),
    )


def report_rows(
    by_policy: Sequence[tuple[OrderFigures, WelfareFigures]],
) -> list[tuple[str, list[str]]]:
    """A label and a cell for each policy, without the rows that have nothing to say."""
    rows = []

    def add(
        label: str, form: str, of: Callable[..., float | None], even_zero: bool = False
    ) -> None:
        values = [of(*figures) for figures in by_policy]
        if any(value or (even_zero and value is not None) for value in values):
            rows.append((label, ["–" if value is None else form.format(value) for value in values]))

    ignoring = any(orders.ignored for orders, _ in by_policy)
    add("orders refused", "{:.1%}", lambda o, _: _ratio(o.refused, o.given))
    add("orders ignored", "{:.1%}", lambda o, _: _ratio(o.ignored, o.given))
    add("ignored, and noticed within 8 min", "{:.0%}", lambda o, _: o.noticed, True)
    add("an ignored order stands (median)", "{:.0f} s", lambda o, _: o.ignored_median_s)
    add("followed, but ended as not followed", "{:.1%}", lambda o, _: o.wrongly_ended, ignoring)
    add("trips of over 20 min", "{:.1%}", lambda o, _: o.long_trips, True)
    add("moves within 10 min of an order", "{:.1%}", lambda o, _: o.reordered, True)
    add("moves in quiet hours, a shift", "{:.2f}", lambda _, w: w.quiet_moves_per_shift)
    add("at street corners, a shift", "{:.0f} min", lambda _, w: w.corner_min_per_shift)
    add("at street corners, the worst shift", "{:.0f} min", lambda _, w: w.worst_corner_min)
    add("time on calls, least busy crew", "{:.0%}", lambda _, w: w.least_busy, True)
    add("time on calls, busiest crew", "{:.0%}", lambda _, w: w.most_busy, True)
    add("breaks in their windows", "{:.1%}", lambda _, w: w.breaks_in_window, True)
    add("breaks missed", "{:.1%}", lambda _, w: _ratio(w.breaks_missed, w.breaks_due), True)
    add("overtime, a shift", "{:.0f} min", lambda _, w: w.overtime_min_per_shift, True)
    return rows


def assumptions(scenario: Scenario, region: Region) -> str:
    """What a report should say of the crews that were simulated."""
    ways = scenario.crews_in(region)
    advice = " The dispatcher follows advice to hand a call over." * scenario.follows_advice
    if ways == IDEAL:
        return f"Crews set out at once and ignore no order, which flatters relocation.{advice}"
    has_gps = (scenario.fix_s or ways.fix_s) and ways.no_gps_share < 1
    return (
        f"Crews {'are assumed to ' * ways.assumed}set out after {ways.set_out_s:.0f} s, refuse "
        f"{ways.refused_share:.0%} of orders and ignore {ways.ignored_share:.0%}"
        f"{'' if has_gps else ', and have no GPS'}.{advice}"
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
