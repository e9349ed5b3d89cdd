"""A chronicle in figures. This is what `relocd report --json` prints."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Literal, TypeVar, get_args

import numpy as np
from msgspec import Struct

from relocd.engine.budget import SHIFT_S
from relocd.engine.messages import moment
from relocd.engine.order_fates import GivenOrder
from relocd.errors import InputError
from relocd.region.region import Region
from relocd.report.call_book import LoggedCall
from relocd.report.chronicle import Chronicle, Stretch
from relocd.report.trial import TrialEstimate

FORMAT = 1
LONG_HANDOVER_S = 1800

Result = Literal["followed", "assumed", "cut_short", "refused", "ignored", "overridden", "lapsed"]
_RESULTS: dict[str, Result] = {
    "rejected": "refused",
    "not_followed": "ignored",
    "overridden": "overridden",
    "lapsed": "lapsed",
}
Key = TypeVar("Key")


class CallGroup(Struct, frozen=True):
    """Calls that a unit reached. The times run from the call to the scene."""

    calls: int
    late_calls: int
    late: float
    median_s: float
    p90_s: float


class CoverFindings(Struct, frozen=True):
    #: The mean share of demand within r1 of a free unit where it was, and with each at its post.
    now: float | None
    posted: float | None
    no_free_unit_min: float
    no_free_unit_spells: int
    longest_spell_min: float


class CrewFindings(Struct, frozen=True):
    duty_h: float
    busy: float
    dispatches: int
    moves: int
    moves_per_shift: float
    #: Driving to posts on orders, and waiting at posts without facilities.
    drive_min: float
    no_facilities_min: float
    refused: int
    ignored: int
    shadow_moves: int


class HandoverFindings(Struct, frozen=True):
    handovers: int
    median_s: float
    p90_s: float
    long: float
    total_h: float


class Findings(Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    region: str
    start: datetime
    end: datetime
    recorded_h: float
    #: What is left out because nothing at all came, and how long events may have been missing.
    silences: list[tuple[datetime, datetime]]
    in_doubt_min: float
    calls: CallGroup | None
    not_reached: int
    by_priority: dict[str, CallGroup]
    by_hour: dict[int, CallGroup]
    by_area: dict[str, CallGroup]
    cover: CoverFindings
    orders: dict[Result, int]
    shadow_orders: int
    crews: dict[str, CrewFindings]
    hospitals: dict[str, HandoverFindings]
    trial: TrialEstimate | None = None


def findings_of(record: Chronicle) -> Findings:
    region, stretches = record.region, record.stretches
    if not stretches:
        raise InputError(f"there is no record of {region.name}'s units in that time")
    received = [call for call in record.calls.calls if record.holds(call.time)]
    reached = [call for call in received if call.response]
    orders = [given for given in record.orders.by_id.values() if record.holds(given.time)]
    results = Counter(_result(given, record) for given in orders)
    area_of = region.site_to_demand_s.argmin(axis=0)

    def grouped(key: Callable[[LoggedCall], Key]) -> dict[Key, CallGroup]:
        groups = defaultdict(list)
        for call in reached:
            groups[key(call)].append(call)
        return {name: _call_group(calls, region) for name, calls in groups.items()}

    by_priority = grouped(lambda call: math.inf if call.priority is None else call.priority)
    by_area = grouped(lambda call: area_of[region.demand_finder.nearest_to(call.lat, call.lon)[0]])
    return Findings(
        region=region.name,
        start=moment(stretches[0].start),
        end=moment(stretches[-1].start + stretches[-1].seconds),
        recorded_h=sum(each.seconds for each in stretches) / 3600,
        silences=[(moment(start), moment(end)) for start, end in record.silences],
        in_doubt_min=record.in_doubt_s / 60,
        calls=_call_group(reached, region) if reached else None,
        not_reached=len(received) - len(reached),
        by_priority={
            "none" if key == math.inf else str(key): by_priority[key] for key in sorted(by_priority)
        },
        by_hour=dict(
            sorted(
                grouped(lambda call: datetime.fromtimestamp(call.time, region.zone).hour).items()
            )
        ),
        by_area={
            region.sites.label(site): by_area[site]
            for site in sorted(by_area, key=lambda site: (-by_area[site].late_calls, site))
        },
        cover=_cover(stretches),
        orders={result: results[result] for result in get_args(Result)},
        shadow_orders=len(record.shadow_orders),
        crews=_crews(record, orders),
        hospitals=_hospitals(record),
    )


def mean_cover(stretches: Iterable[Stretch], name: str) -> float | None:
    """Over the time for which it is known."""
    known = [(getattr(each, name), each.seconds) for each in stretches]
    known = [pair for pair in known if not math.isnan(pair[0])]
    return sum(a * b for a, b in known) / sum(b for _, b in known) if known else None


def _call_group(calls: list[LoggedCall], region: Region) -> CallGroup:
    responses = [call.response for call in calls if call.response]
    delay_s, late = region.config.workload.dispatch_delay_s, sum(each.late for each in responses)
    median_s, p90_s = np.percentile([each.seconds + delay_s for each in responses], (50, 90))
    return CallGroup(len(calls), late, late / len(calls), float(median_s), float(p90_s))


def _cover(stretches: list[Stretch]) -> CoverFindings:
    spells, was_free = list[float](), True
    for each in stretches:
        if not each.free_units:
            spells.append(each.seconds / 60 + (0 if was_free else spells.pop()))
        was_free = each.free_units > 0
    now, posted = mean_cover(stretches, "cover_now"), mean_cover(stretches, "cover_posted")
    return CoverFindings(now, posted, sum(spells), len(spells), max(spells, default=0))


def _result(given: GivenOrder, record: Chronicle) -> Result:
    if given.fate in _RESULTS:
        return _RESULTS[given.fate]
    has_arrived = record.has_arrived.get(given.order.id)
    if has_arrived is not None and given.was_followed:
        return "followed" if has_arrived else "ignored"
    return "cut_short" if given.driven_s < given.order.travel_s else "assumed"


def _crews(record: Chronicle, orders: list[GivenOrder]) -> dict[str, CrewFindings]:
    sites, by_unit = record.region.sites, defaultdict(list)
    for given in orders:
        by_unit[given.order.unit].append((given, _result(given, record)))
    bare = {site for site, has in zip(sites.ids, sites.facilities, strict=True) if not has}
    in_shadow = Counter(order.unit for order in record.shadow_orders if order.from_site)
    found = {}
    for name, crew in sorted(record.crews.crews.items(), key=lambda pair: (len(pair[0]), pair[0])):
        if not crew.duty_s:
            continue
        results = Counter(result for _, result in by_unit[name])
        made = [given for given, result in by_unit[name] if result != "ignored"]
        moves = sum(given.is_move for given in made)
        found[name] = CrewFindings(
            crew.duty_s / 3600,
            crew.busy_s / crew.duty_s,
            crew.dispatches,
            moves,
            moves * SHIFT_S / crew.duty_s,
            sum(given.driven_s for given in made) / 60,
            sum(seconds for site, seconds in crew.waited_s.items() if site in bare) / 60,
            results["refused"],
            results["ignored"],
            in_shadow[name],
        )
    return found


def _hospitals(record: Chronicle) -> dict[str, HandoverFindings]:
    hospitals, by_name = record.region.hospitals, defaultdict(list)
    for each in record.calls.handovers:
        if record.holds(each.time):
            number = hospitals.index.get(each.hospital or "")
            name = each.hospital or "not named" if number is None else hospitals.label(number)
            by_name[name].append(each.seconds)
    return {
        name: HandoverFindings(
            len(seconds),
            float(np.median(seconds)),
            float(np.percentile(seconds, 90)),
            sum(each > LONG_HANDOVER_S for each in seconds) / len(seconds),
            sum(seconds) / 3600,
        )
        for name, seconds in sorted(by_name.items(), key=lambda pair: -sum(pair[1]))
    }
