"""The ledger as `/api/timeline` and `/api/today` tell it."""

from collections import defaultdict
from datetime import datetime

from msgspec.structs import asdict

from relocd.console.answers import View, when
from relocd.console.ledger import Arrival, Ledger, Sample
from relocd.engine.order_fates import GivenOrder
from relocd.region.region import Region

_STEPS = 360
_LATEST_ORDERS = 50


def timeline_view(ledger: Ledger, now: float, span_s: float) -> View:
    """It starts no earlier than the journal does."""
    if ledger.samples:
        # Decisions go on while the journal is being read.
        now = max(now, ledger.samples[-1].time)
    start = min(max(now - span_s, ledger.samples[0].time), now) if ledger.samples else now
    return {
        "from": when(start),
        "to": when(now),
        "samples": [
            {"time": when(max(time, start)), **asdict(coverage), "free_units": free_units}
            for time, coverage, free_units in _thinned(ledger, start, max(now - start, 1) / _STEPS)
        ],
        "moves": [
            when(given.time)
            for given in ledger.orders.by_id.values()
            if given.time >= start and given.is_move
        ],
        "late_calls": [
            when(each.time) for each in ledger.arrivals if each.time >= start and each.response.late
        ],
    }


def _thinned(ledger: Ledger, start: float, step_s: float) -> list[Sample]:
    """Of each step its last sample and its worst, so that no dip is lost. Oldest first."""
    kept: list[Sample] = []
    step, has_dip = None, False
    for sample in reversed(ledger.samples):
        if sample.time <= start:
            kept.append(sample)
            break
        if step != (step := sample.time // step_s):
            has_dip = False
            kept.append(sample)
        elif sample.coverage.once < kept[-1].coverage.once:
            kept[len(kept) - has_dip :] = [sample]
            has_dip = True
    return kept[::-1]


def today_view(ledger: Ledger, now: float, region: Region) -> View:
    local = datetime.fromtimestamp(max(now, 0), region.zone)
    midnight = local.replace(hour=0, minute=0, second=0, microsecond=0, fold=0).timestamp()
    arrivals = [each for each in ledger.arrivals if each.time >= midnight]
    orders = [given for given in ledger.orders.by_id.values() if given.time >= midnight]
    by_unit: dict[str, list[GivenOrder]] = defaultdict(list)
    for given in orders:
        by_unit[given.order.unit].append(given)
    mean_s = sum(each.response.seconds for each in arrivals) / max(len(arrivals), 1)
    delay_s = region.config.workload.dispatch_delay_s
    late = [each for each in arrivals[::-1] if each.response.late]
    return {
        "from": when(midnight) if now >= 0 else None,
        "calls_reached": len(arrivals),
        "mean_response_s": round(mean_s, 1) if arrivals else None,
        "mean_to_scene_s": round(mean_s + delay_s, 1) if arrivals else None,
        "late_calls": [_late_call(each, delay_s) for each in late],
        "crews": [_crew(unit, given) for unit, given in sorted(by_unit.items())],
        "orders": [_order(given) for given in orders[::-1][:_LATEST_ORDERS]],
    }


def _late_call(arrival: Arrival, delay_s: float) -> View:
    to_scene_s = arrival.response.seconds + delay_s
    return {
        "call": arrival.response.call,
        "time": when(arrival.time - to_scene_s),
        "reached": when(arrival.time),
        "response_s": round(arrival.response.seconds, 1),
        "to_scene_s": round(to_scene_s, 1),
        "unit": arrival.unit,
    }


def _crew(unit: str, orders: list[GivenOrder]) -> View:
    moves = [given for given in orders if given.is_move]
    return {
        "unit": unit,
        "moves": len(moves),
        "travel_s": round(sum(move.driven_s for move in moves), 1),
        "rejected": sum(given.fate == "rejected" for given in orders),
        "not_followed": sum(given.fate == "not_followed" for given in orders),
    }


def _order(given: GivenOrder) -> View:
    order = given.order
    names = {"id": order.id, "unit": order.unit, "from": order.from_site, "to": order.to}
    story = {"reason": order.reason, "fate": given.fate, "by": given.answered_by or order.by}
    return {**names, "time": when(given.time), **story}
