"""The ledger as `/api/timeline` and `/api/today` tell it."""

from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

from msgspec.structs import asdict

from relocd.console.answers import View, when
from relocd.console.ledger import Arrival, Given, Ledger, Sample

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
            given.order.time
            for given in ledger.orders.values()
            if given.time >= start and given.order.from_site and given.was_followed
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


def today_view(ledger: Ledger, now: float, zone: ZoneInfo) -> View:
    local = datetime.fromtimestamp(max(now, 0), zone)
    midnight = local.replace(hour=0, minute=0, second=0, microsecond=0, fold=0).timestamp()
    arrivals = [each for each in ledger.arrivals if each.time >= midnight]
    orders = [given for given in ledger.orders.values() if given.time >= midnight]
    by_unit: dict[str, list[Given]] = defaultdict(list)
    for given in orders:
        by_unit[given.order.unit].append(given)
    total_s = sum(each.response.seconds for each in arrivals)
    return {
        "from": when(midnight) if now >= 0 else None,
        "calls_reached": len(arrivals),
        "mean_response_s": round(total_s / len(arrivals), 1) if arrivals else None,
        "late_calls": [_late_call(each, ledger) for each in arrivals[::-1] if each.response.late],
        "crews": [_crew(unit, given) for unit, given in sorted(by_unit.items())],
        "orders": [_order(given) for given in orders[::-1][:_LATEST_ORDERS]],
    }


def _late_call(arrival: Arrival, ledger: Ledger) -> View:
    call = ledger.calls.get(arrival.response.call)
    return {
        "call": arrival.response.call,
        "time": when(call.time) if call else None,
        "reached": when(arrival.time),
        "response_s": round(arrival.response.seconds, 1),
        "unit": arrival.unit,
    }


def _crew(unit: str, orders: list[Given]) -> View:
    moves = [given.order for given in orders if given.order.from_site and given.was_followed]
    return {
        "unit": unit,
        "moves": len(moves),
        "travel_s": round(sum(move.travel_s for move in moves), 1),
        "rejected": sum(given.fate == "rejected" for given in orders),
    }


def _order(given: Given) -> View:
    order = given.order
    names = {"id": order.id, "unit": order.unit, "from": order.from_site, "to": order.to}
    return {**names, "time": order.time, "reason": order.reason, "fate": given.fate}
