"""The course of a call, from its dispatch until its unit is clear."""

from collections.abc import Callable

from msgspec import Struct

from relocd.fleet.events import CallClosed, CallReceived
from relocd.region.region import Region
from relocd.simulation.agenda import Agenda
from relocd.simulation.calls import SimulatedCall
from relocd.simulation.crew import Crew
from relocd.simulation.dispatch import Dispatch, Offer
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio


class Reached(Struct, frozen=True, gc=False):
    """A unit has come to a call. The region's dispatch delay is in neither time."""

    call: SimulatedCall
    unit: str
    wait_s: float
    drive_s: float
    target_s: float

    @property
    def response_s(self) -> float:
        return self.wait_s + self.drive_s

    @property
    def late(self) -> bool:
        # To the millisecond, or rounding would decide a drive of exactly the target.
        return self.wait_s + self.drive_s > self.target_s + 1e-3


class Missions:
    def __init__(
        self,
        region: Region,
        agenda: Agenda,
        radio: Radio,
        driving: Driving,
        dispatch: Dispatch,
        on_reached: Callable[[Reached], object],
        sign_off: Callable[[Crew], None],
    ) -> None:
        self.unreached = self.diversions = 0
        self._region, self._agenda, self._radio = region, agenda, radio
        self._driving, self._dispatch = driving, dispatch
        self._on_reached, self._sign_off = on_reached, sign_off
        self._delay_s = region.config.workload.dispatch_delay_s

    def receive(self, call: SimulatedCall) -> None:
        self.unreached += 1
        self._radio.outbox.append(
            CallReceived(*self._radio.stamp(), call.id, call.lat, call.lon, call.priority)
        )
        self._agenda.at(call.time + self._delay_s, self._assign, call)

    def take_waiting_call(self, crew: Crew) -> bool:
        if found := self._dispatch.next_for(crew, self._agenda.now):
            self._send(*found)
        return found is not None

    def _assign(self, call: SimulatedCall) -> None:
        now = self._agenda.now
        if offer := self._dispatch.choose(call, now, now - call.time - self._delay_s):
            self._send(call, offer)
        else:
            self._dispatch.hold(call)

    def _send(self, call: SimulatedCall, offer: Offer) -> None:
        now, crew = self._agenda.now, offer.crew
        if crew.call:
            self.diversions += 1
            crew.on_calls_s += now - crew.placed_time
            self._agenda.at(now, self._assign, crew.call)
        self._driving.stop(crew, now)
        drive_s = offer.drive_s * call.to_scene_noise
        crew.node, crew.call, crew.post, crew.order = offer.node, call, None, None
        crew.goal, crew.goal_time = self._region.travel.demand_node.item(call.point), now + drive_s
        crew.dispatches += 1
        self._radio.status(crew, "dispatched")
        wait_s = max(now - call.time - self._delay_s, 0.0)
        reached = Reached(call, crew.id, wait_s, drive_s, self._dispatch.terms(call).target_s)
        self._agenda.at(crew.goal_time, self._arrive, crew, crew.dispatches, reached)

    def _arrive(self, crew: Crew, dispatch_number: int, reached: Reached) -> None:
        if dispatch_number != crew.dispatches:
            return
        crew.node = crew.goal
        crew.calls += 1
        self.unreached -= 1
        crew.on_calls_s += reached.drive_s
        self._radio.status(crew, "on_scene")
        self._on_reached(reached)
        call = reached.call
        leave = self._carry if call.transport else self._clear
        self._agenda.at(self._agenda.now + call.on_scene_s, leave, crew, call)

    def _carry(self, crew: Crew, call: SimulatedCall) -> None:
        now = self._agenda.now
        hospital, expected_s = self._driving.to_hospital(crew, call.point, now)
        if hospital is None:
            self._hand_over(crew, call, None)
            return
        drive_s, name = expected_s * call.to_hospital_noise, self._region.hospitals.ids[hospital]
        crew.goal = self._region.travel.hospital_node.item(hospital)
        crew.placed_time, crew.goal_time = now, now + drive_s
        crew.on_calls_s += drive_s
        self._radio.status(crew, "transporting", name)
        self._agenda.at(crew.goal_time, self._hand_over, crew, call, name)

    def _hand_over(self, crew: Crew, call: SimulatedCall, hospital: str | None) -> None:
        crew.node = crew.goal
        self._radio.status(crew, "at_hospital", hospital)
        self._agenda.at(self._agenda.now + call.handover_s, self._clear, crew, call)

    def _clear(self, crew: Crew, call: SimulatedCall) -> None:
        crew.call = None
        if self._agenda.now >= crew.shift_end:
            self._sign_off(crew)
        elif not self.take_waiting_call(crew):
            self._radio.status(crew, "available")
        self._radio.outbox.append(CallClosed(*self._radio.stamp(), call.id))
