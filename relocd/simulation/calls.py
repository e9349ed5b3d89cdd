"""The calls of a scenario, made a day at a time so that memory stays flat.

All the chance in a call is drawn here, before any policy acts, so policies meet the same calls.
"""

import math
from collections.abc import Iterator
from itertools import count, islice, takewhile

import numpy as np
from msgspec import Struct

from relocd.arrays import Floats
from relocd.errors import InputError
from relocd.fleet.events import DemandHotspot
from relocd.fleet.state import Hotspot
from relocd.policies.needs import conditions_at, demand_shares
from relocd.region.region import Region
from relocd.simulation.scenario import DAY_S, RecordedCall, Scenario

# The rate is constant within a slot. Every time zone's hours begin on a quarter hour.
_SLOT_S = 900
_AT_ONCE = 500


class SimulatedCall(Struct, frozen=True, gc=False):
    id: str
    time: float
    lat: float
    lon: float
    point: int
    priority: int | None
    on_scene_s: float
    transport: bool
    handover_s: float
    #: Factors on the expected times of its two drives.
    to_scene_noise: float
    to_hospital_noise: float


def calls_of(region: Region, scenario: Scenario, replication: int = 0) -> Iterator[SimulatedCall]:
    arrival_rng, detail_rng, noise_rng = (
        np.random.default_rng([scenario.seed, replication, stream]) for stream in range(3)
    )
    start, end = scenario.span(region)
    if scenario.calls is None:
        arrivals = _generated(region, scenario, arrival_rng)
    else:
        arrivals = (call for call in scenario.calls if call.time >= start)
    arrivals = takewhile(lambda call: call.time < end, arrivals)
    while some := list(islice(arrivals, _AT_ONCE)):
        noise = noise_factors(scenario.travel_noise, 2 * _AT_ONCE, noise_rng).reshape(-1, 2)
        for call, drawn, factors in zip(some, _details(region, detail_rng), noise, strict=False):
            priority, on_scene_s, transport, handover_s = drawn
            yield SimulatedCall(
                call.id,
                call.time,
                call.lat,
                call.lon,
                call.point,
                priority if call.priority is None else call.priority,
                on_scene_s if call.on_scene_s is None else call.on_scene_s,
                transport if call.transport is None else call.transport,
                handover_s if call.handover_s is None else call.handover_s,
                *factors.tolist(),
            )


def noise_factors(spread: float, size: int, rng: np.random.Generator) -> Floats:
    """Log-normal, with a mean of 1 and a standard deviation of `spread`."""
    variance = math.log1p(spread**2)
    return rng.lognormal(-variance / 2, math.sqrt(variance), size)


def _details(
    region: Region, rng: np.random.Generator
) -> Iterator[tuple[int | None, float, bool, float]]:
    """Priority, time on scene, transport and handover time."""
    load, priorities = region.config.workload, region.config.priorities
    on_scene_s, handover_s = (
        (rng.weibull(law.shape, _AT_ONCE) * law.scale_s).tolist()
        for law in (load.on_scene, load.handover)
    )
    transport = (rng.random(_AT_ONCE) < load.transport_share).tolist()
    priority: list[int | None] = [None] * _AT_ONCE
    if priorities:
        shares = np.array([each.share for each in priorities.values()])
        priority = rng.choice(list(priorities), _AT_ONCE, p=shares / shares.sum()).tolist()
    return zip(priority, on_scene_s, transport, handover_s, strict=True)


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
