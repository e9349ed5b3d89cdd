"""What Prometheus reads. No label holds users' text but a feed's name, so series are few."""

import collections
from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from relocd.engine.engine import Engine
from relocd.engine.messages import Source
from relocd.fleet.events import Event, Status
from relocd.fleet.orders import open_order
from relocd.service.logs import WRITER
from relocd.service.monitoring.health import ALARM_NAMES, Health
from relocd.service.monitoring.incidents import Incidents
from relocd.service.storage.journal import Entry

_BUCKETS_S = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5)


class Metrics:
    """One daemon's counters and histograms, and the page at `/metrics`."""

    def __init__(self, incidents: Incidents) -> None:
        self._incidents = incidents
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, labels, namespace="relocd", registry=registry)

        def histogram(name: str, text: str) -> Histogram:
            return Histogram(name, text, namespace="relocd", registry=registry, buckets=_BUCKETS_S)

        events = counter("events", "Events applied.", "type")
        self._events = {kind: events.labels(kind.__struct_config__.tag) for kind in get_args(Event)}
        decisions = counter("decisions", "Decisions, by where the plan came from.", "source")
        self._decisions = {source: decisions.labels(source) for source in get_args(Source)}
        self.rejected = counter("rejected", "Messages that could not be used.")
        self.duplicates = counter("duplicates", "Events dropped for a known id.")
        self.reused_ids = counter("reused_ids", "Events with a known id and other content.")
        self._orders = counter("orders", "Orders issued.")
        self._moves = counter("moves", "Orders that take a unit from one post to another.")
        self._cancelled = counter("cancellations", "Orders cancelled.")
        self._reached = counter("calls_reached", "Calls that a unit has reached.")
        self._late = counter("late_calls", "Calls reached later than their standard.")
        self._decision_s = histogram("decision_seconds", "From an event to its stored decision.")
        self._commit_s = histogram("commit_seconds", "Time of one commit to Redis.")

    def count(self, entries: list[Entry], took_s: list[float], commit_s: float) -> None:
        self._commit_s.observe(commit_s)
        for entry, seconds in zip(entries, took_s, strict=True):
            self._events[type(entry.event)].inc()
            if entry.is_bare_fix:
                continue
            if entry.decision:
                self._decisions[entry.decision.source].inc()
                self._decision_s.observe(seconds + commit_s)
            self._orders.inc(len(entry.issued))
            self._moves.inc(sum(order.from_site is not None for order in entry.issued))
            self._cancelled.inc(len(entry.cancelled))
            self._reached.inc(len(entry.responses))
            self._late.inc(sum(response.late for response in entry.responses))

    def collect(self) -> Iterator[CounterMetricFamily]:
        for name, text, value in (
            ("internal_errors", "Failures of relocd itself.", self._incidents.errors),
            ("set_aside", "Messages given up after failures.", self._incidents.set_aside),
            ("log_lines_dropped", "Lines that could not be written.", WRITER.dropped),
        ):
            yield CounterMetricFamily(f"relocd_{name}", text, value)

    def page(self, engine: Engine, health: Health) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Present(engine, health))


class _Present:
    """The gauges, read when they are asked for."""

    def __init__(self, engine: Engine, health: Health) -> None:
        self._engine, self._health = engine, health

    def collect(self) -> Iterator[GaugeMetricFamily]:
        health, fleet = self._health, self._engine.state.fleet
        orders = sum(bool(open_order(unit, fleet.now)) for unit in fleet.available())
        for name, text, value in (
            ("online", "1 while it leads and is ready to decide.", health.online),
            ("leader", "1 while it holds the lease.", health.role == "leader"),
            ("feed_age_seconds", "Time since the CAD's last message.", health.feed_age_s),
            ("table_rows", "Rows that the plan table should hold.", health.table_rows),
            ("table_rows_ready", "Rows that are ready.", health.table_ready),
            ("workers", "Workers that are ready.", health.workers),
            ("open_orders", "Orders not yet carried out.", orders),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"relocd_{name}", text, value)
        meter = self._engine.coverage_meter
        for name, text, coverage in (
            ("coverage_ratio", "Share of demand covered once all arrive.", meter.coverage(fleet)),
            ("coverage_now_ratio", "Share of demand covered now.", meter.coverage_now(fleet)),
        ):
            shares = {each: getattr(coverage, each) for each in ("once", "twice", "r2")}
            yield _gauges(name, text, "standard", shares)
        offsets = self._engine.clock_offsets()
        yield _gauges("feed_clock_offset_seconds", "How far a clock is ahead.", "feed", offsets)
        units = collections.Counter(unit.status for unit in fleet.units.values())
        yield _gauges("units", "Units.", "status", {each: units[each] for each in get_args(Status)})
        raised = collections.Counter(alarm.name for alarm in health.alarms)
        alarms = {name: raised[name] for name in ALARM_NAMES}
        yield _gauges("alarms", "Alarms raised.", "alarm", alarms)


def _gauges(name: str, text: str, label: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"relocd_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
