"""A simulated ambulance service with its CAD. It sends events and takes orders, from anyone."""

from collections.abc import Callable
from random import Random

from msgspec.structs import replace

from relocd.engine.advice_messages import Advice, BreakAdvice, ReassignAdvice
from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.fleet.events import ClockTick, Event, UnitPin
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.simulation.agenda import Agenda
from relocd.simulation.calls import SimulatedCall, calls_of
from relocd.simulation.crew import Crew, crews_of
from relocd.simulation.crews.breaks import Breaks
from relocd.simulation.crews.conduct import Conduct
from relocd.simulation.crews.duty import Duty
from relocd.simulation.crews.gps import Gps
from relocd.simulation.dispatch import Dispatch
from relocd.simulation.driving import Driving
from relocd.simulation.missions import Missions, Reached
from relocd.simulation.radio import Radio
from relocd.simulation.scenario import Scenario, Scripted

# The longest silence of the feed, so that the timers of whoever steers get their turn.
_QUIET_S = 300
# A dispatcher takes so long to read advice and act on it.
_HEEDING_S = 15


class SimulatedService:
    """Call `advance` until `is_over`, and `take` the orders that its events bring about."""

    def __init__(
        self,
        region: Region,
        scenario: Scenario,
        replication: int = 0,
        on_reached: Callable[[Reached], object] = lambda _: None,
        rules: Rules = Rules(),  # noqa: B008 (it is frozen)
    ) -> None:
        """`rules` give the windows for breaks, and the hours that count as quiet."""
        self.region, self.scenario, self._rules = region, scenario, rules
        self.start, self.end = scenario.span(region)
        crews = crews_of(region)
        self.crews = {crew.id: crew for crew in crews}
        self._agenda = agenda = Agenda(self.start)
        self._radio, self._driving = radio, driving = Radio(region, agenda), Driving(region)
        self.dispatch = Dispatch(region, crews, driving)
        self._breaks = Breaks(scenario.break_s, rules, agenda, radio, driving, self._on_free)
        duty = Duty(region.zone, agenda, radio, driving, self._breaks, self._on_free)
        self.missions = Missions(
            region, agenda, radio, driving, self.dispatch, on_reached, duty.sign_off
        )
        self._conduct = Conduct(region, scenario, replication, agenda, radio, driving)
        self._calls = calls_of(region, scenario, replication)
        agenda.at(self.start, duty.begin, crews)
        agenda.at(self.start + _QUIET_S, self._break_silence)
        for event in scenario.script:
            agenda.at(max(event.time.timestamp(), self.start), self._pass_on, event)
        self._conduct.begin(crews)
        ways = scenario.crews_in(region)
        if fix_s := scenario.fix_s or ways.fix_s:
            chance = Random(f"gps {scenario.seed} {replication}")
            Gps(ways, chance, agenda, radio, driving).begin(crews, fix_s)
        self._expect_call()

    @property
    def now(self) -> float:
        return self._agenda.now

    @property
    def due(self) -> float:
        """When the next thing happens."""
        return self._agenda.due

    @property
    def is_over(self) -> bool:
        """The scenario's time is up, and every call has been reached."""
        return not self.missions.unreached and self._agenda.due >= self.end

    def advance(self) -> list[Event]:
        """Let the next thing happen. Returns the events that it makes, which may be none."""
        self._agenda.run_next()
        events, self._radio.outbox = self._radio.outbox, []
        return events

    def take(self, order: OrderIssued | OrderCancelled, is_ignored: bool = False) -> None:
        """With `is_ignored` the crew ignores the order, whatever it would have done by chance."""
        crew = self.crews.get(order.unit)
        if crew is None or crew.status != "available":
            return
        if isinstance(order, OrderCancelled):
            self._conduct.hear_cancelled(crew, order)
            return
        if order.from_site and self._rules.is_quiet(self.now, self.region.zone):
            crew.tally.quiet_moves += 1
        self._conduct.hear(crew, order, is_ignored)
        if order.purpose == "break":
            self._breaks.take_on_arrival(crew, self.region.sites.index[order.to], order.id)

    def heed(self, advice: Advice) -> None:
        """Proposed breaks are always taken, and calls are handed over if the scenario says so."""
        soon, crews = self.now + _HEEDING_S, self.crews
        if isinstance(advice, BreakAdvice):
            site = self.region.sites.index[advice.site]
            self._agenda.at(soon, self._breaks.take_as_proposed, crews[advice.unit], site)
        elif isinstance(advice, ReassignAdvice) and self.scenario.follows_advice:
            self._agenda.at(soon, self._reassign, advice)

    def free_crews(self) -> list[tuple[Crew, int]]:
        """Those that could be dispatched now, each with the node where it really is."""
        free = (crew for crew in self.crews.values() if crew.status == "available")
        return [(crew, self._driving.node_now(crew, self.now)) for crew in free]

    def post(self, crew: Crew, site: int) -> None:
        """The service's own posting of an available unit: obeyed at once, and no move."""
        self._conduct.send(crew, site)

    def settle(self) -> None:
        """Bring the crews' hours and driving up to the present."""
        for crew in self.crews.values():
            if crew.status == "off_duty":
                continue
            self._driving.count_stay(crew, self.now)
            crew.tally.close_shift()
            crew.duty_s += self.now - crew.duty_start
            crew.duty_start = self.now

    def _reassign(self, advice: ReassignAdvice) -> None:
        self.missions.reassign(advice.call, self.crews[advice.from_unit], self.crews[advice.to])

    def _on_free(self, crew: Crew) -> None:
        self.missions.take_waiting_call(crew)

    def _expect_call(self) -> None:
        if call := next(self._calls, None):
            self._agenda.at(call.time, self._receive, call)

    def _receive(self, call: SimulatedCall) -> None:
        self.missions.receive(call)
        self._expect_call()

    def _pass_on(self, event: Scripted) -> None:
        if isinstance(event, UnitPin) and self.crews[event.unit].status == "off_duty":
            return
        number, time = self._radio.stamp()
        self._radio.outbox.append(replace(event, id=number, time=time))

    def _break_silence(self) -> None:
        if self.now >= self._radio.last_time + _QUIET_S:
            self._radio.outbox.append(ClockTick(*self._radio.stamp()))
        self._agenda.at(self._radio.last_time + _QUIET_S, self._break_silence)
