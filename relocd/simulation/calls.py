"""The calls of a scenario, made a few at a time so that memory stays flat."""

import math
from collections.abc import Iterator
from itertools import count, islice, takewhile

import numpy as np

from relocd.errors import InputError
from relocd.fleet.events import DemandHotspot
from relocd.fleet.state import Hotspot
from relocd.policies.needs import conditions_at, demand_shares
from relocd.region.region import Region
from relocd.simulation.call_details import AT_ONCE, Details
from relocd.simulation.call_details import SimulatedCall as SimulatedCall
from relocd.simulation.call_details import noise_factors as noise_factors
from relocd.simulation.scenario import DAY_S, RecordedCall, Scenario

# The rate is constant within a slot. Every time zone's hours begin on a quarter hour.
_SLOT_S = 900


def calls_of(region: Region, scenario: Scenario, replication: int = 0) -> Iterator[SimulatedCall]:
    start, end = scenario.span(region)
    if scenario.calls is None:
        rng = np.random.default_rng([scenario.seed, replication, 0])
        arrivals = _generated(scenario.calls_from or region, scenario, rng)
    else:
        arrivals = (call for call in scenario.calls if call.time >= start)
    arrivals = takewhile(lambda call: call.time < end, arrivals)
    details = Details(region, scenario, replication)
    while some := list(islice(arrivals, AT_ONCE)):
        source = scenario.calls_from
        yield from details.of(_brought_over(some, source, region) if source else some)


def _brought_over(calls: list[RecordedCall], source: Region, region: Region) -> list[RecordedCall]:
    """With this region's numbers for demand points and hospitals."""
    points = region.demand_finder.nearest(np.array([(call.lat, call.lon) for call in calls]))[0]
    hospitals: dict[int | None, int | None] = {
        number: region.hospitals.index.get(name) for number, name in enumerate(source.hospitals.ids)
    }
    return [
        call._replace(point=point, hospital=hospitals.get(call.hospital))
        for call, point in zip(calls, points.tolist(), strict=True)
    ]


def _generated(
    region: Region, scenario: Scenario, rng: np.random.Generator
) -> Iterator[RecordedCall]:
    """A Poisson process that follows the hours of the week and the hot spots."""
    per_day = region.config.workload.calls_per_day
    if per_day is None:
        raise InputError(
            f"{region.folder / 'region.toml'}: [workload] has no `calls_per_day`; "
            "add it, or give a file of real calls with --calls"
        )
    (start, end), numbers, places = scenario.span(region), count(1), region.demand.at.tolist()
    announced = [event for event in scenario.script if isinstance(event, DemandHotspot)]
    last, cumulative = None, np.empty(0)
    for slot in range(math.ceil((end - start) / _SLOT_S)):
        begins = start + slot * _SLOT_S
        middle = begins + _SLOT_S / 2
        conditions = conditions_at(middle, _hotspots(announced, middle), region)
        if conditions != last:
            last, cumulative = conditions, demand_shares(conditions, region).cumsum()
        factor = region.call_rate_at(middle) * (1 + sum(s.share for s in conditions.hotspots))
        calls = rng.poisson(per_day * scenario.load * factor * _SLOT_S / DAY_S)
        when, where = rng.random((2, calls))
        points = cumulative.searchsorted(where * cumulative[-1], "right").tolist()
        for part, point in zip(sorted(when.tolist()), points, strict=True):
            lat, lon = places[point]
            yield RecordedCall(begins + part * _SLOT_S, f"C{next(numbers)}", lat, lon, point)


def _hotspots(announced: list[DemandHotspot], time: float) -> tuple[Hotspot, ...]:
    """Each as it was last announced."""
    latest = {event.hotspot: event for event in announced if event.time.timestamp() <= time}
    return tuple(
        Hotspot(
            event.hotspot,
            event.time.timestamp(),
            event.lat,
            event.lon,
            event.radius_km,
            event.share,
            (event.start or event.time).timestamp(),
            event.until.timestamp(),
        )
        for event in latest.values()
    )
