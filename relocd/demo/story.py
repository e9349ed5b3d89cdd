"""What happens in the demo, as lines for a reader."""

from collections import Counter, deque
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from relocd.demo.cad import Traffic
from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.fleet import events
from relocd.policies.zones import Coverage
from relocd.region.geo import Finder
from relocd.region.region import Region
from relocd.simulation.missions import Reached
from relocd.simulation.report.words import clock, printable

_KEPT = 50


class StoryLine(NamedTuple):
    time: str
    kind: str
    text: str


class Story:
    def __init__(
        self, region: Region, paced_from: float, on_line: Callable[[StoryLine], object]
    ) -> None:
        self.lines: deque[StoryLine] = deque(maxlen=_KEPT)
        self.reached: list[Reached] = []
        self.coverage = Coverage(0, 0, 0)
        #: Where the plans for dispatches came from, once the table has had time to fill.
        self.sources: Counter[str] = Counter()
        self.moves = self.noticed = 0
        self._region, self._on_line, self._sites = region, on_line, Finder(region.sites.at)
        self._calls: dict[str | None, events.CallReceived] = {}
        self._orders: deque[OrderIssued] = deque(maxlen=20 * _KEPT)
        self._now, self._paced_from, self._dispatch = "", paced_from, ""
        #: The order that a crew last refused; any other rejection is a dispatcher's.
        self._refused = ""

    def watch(self, traffic: Traffic) -> None:
        self._now = f"{traffic.time.astimezone(self._region.zone):%H:%M}"
        match traffic:
            case events.CallReceived():
                self._calls[traffic.call] = traffic
            case events.CallClosed():
                del self._calls[traffic.call]
            case events.UnitStatus(status="dispatched"):
                self._dispatch = traffic.id if traffic.time.timestamp() >= self._paced_from else ""
                self._say("call", f"{traffic.unit} takes {self._call(self._calls[traffic.call])}.")
            case events.UnitStatus(status="on_break"):
                self._say("break", f"{traffic.unit} takes its meal break.")
            case events.OrderReply(answer="rejected"):
                self._refused = traffic.order
            case OrderCancelled(code="rejected" | "not_followed"):
                self._note_ending(traffic)
            case OrderIssued():
                self._orders.append(traffic)
                self.moves += traffic.from_site is not None
                kind, trip = "post", f"{traffic.unit} to {self._label(traffic.to)}"
                if traffic.from_site is not None:
                    kind, trip = "move", f"{trip} from {self._label(traffic.from_site)}"
                self._say(kind, f"{trip}. {traffic.reason}")
            case Decision():
                self.coverage = traffic.coverage_now or traffic.coverage
                if traffic.cause == self._dispatch and traffic.source != "none":
                    self.sources[traffic.source] += 1

    def note_reached(self, reached: Reached) -> None:
        self.reached.append(reached)
        arrival = reached.call.time + self._region.config.workload.dispatch_delay_s
        self._now = (
            f"{datetime.fromtimestamp(arrival + reached.response_s, self._region.zone):%H:%M}"
        )
        text = f"{reached.unit} reaches {reached.call.id} after {clock(reached.response_s)}."
        self._say("late" if reached.late else "in time", text)

    def _note_ending(self, cancelled: OrderCancelled) -> None:
        order = next((each for each in self._orders if each.id == cancelled.order), None)
        if order is None:
            return
        self.moves -= order.from_site is not None
        site = self._label(order.to)
        if cancelled.code == "not_followed":
            self.noticed += 1
            after = round((cancelled.time - order.time).total_seconds() / 60)
            self._say("noticed", f"{order.unit} is not going to {site}, as told {after} min ago.")
        elif order.id == self._refused:
            self._say("refused", f"{order.unit} will not go to {site}.")
        else:
            self._say("reject", f"{order.unit} is not to go to {site}, and turns back.")

    def _call(self, call: events.CallReceived) -> str:
        site = self._sites.nearest_to(call.lat, call.lon)[0]
        priority = "" if call.priority is None else f", priority {call.priority},"
        return f"call {call.call}{priority} near {self._region.sites.label(site)}"

    def _label(self, site: str) -> str:
        return self._region.sites.label(self._region.sites.index[site])

    def _say(self, kind: str, text: str) -> None:
        self.lines.append(line := StoryLine(self._now, kind, printable(text)))
        self._on_line(line)
