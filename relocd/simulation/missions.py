"""The course of a call, from its dispatch until its unit is clear."""

from collections import Counter
from collections.abc import Callable

from msgspec.structs import replace

from relocd.fleet.events import CallClosed, CallReceived
from relocd.region.region import Region
from relocd.simulation.agenda import Agenda
from relocd.simulation.call_details import SimulatedCall
from relocd.simulation.crew import Crew
from relocd.simulation.dispatch import Dispatch, Offer
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio
from relocd.simulation.reached import Reached as Reached


class Missions:
    """A cancelled call and a further unit's part hold a unit for their time, and are not scored."""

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
        self.unreached = self.diversions = self.cancelled = 0
        self._region, self._agenda, self._radio = region, agenda, radio
        self._driving, self._dispatch = driving, dispatch
        self._on_reached, self._sign_off = on_reached, sign_off
        self._load = region.config.workload
        self._sent_time: dict[Crew, float] = {}
        #: By call, the units that it has or still needs.
        self._parts = Counter[str]()

    def receive(self, call: SimulatedCall) -> None:
        self.unreached += call.cancelled_s is None
        self.cancelled += call.cancelled_s is not None
        self._parts[call.id] += 1
        self._radio.outbox.append(
            CallReceived(*self._radio.stamp(), call.id, call.lat, call.lon, call.priority)
        )
        self._agenda.at(call.time + call.handling_s, self._assign, call)

    def take_waiting_call(self, crew: Crew) -> bool:
        if found := self._dispatch.next_for(crew, self._agenda.now):
            self._send(*found)
        return found is not None

    def reassign(self, call_id: str, from_unit: Crew, to_unit: Crew) -> bool:
        """Hand a call to a free unit, if its own is still on the way and the other may take it."""
        call = from_unit.call
        if not call or call.id != call_id or from_unit.status != "dispatched":
            return False
        offer = self._dispatch.offer(to_unit, call, self._agenda.now)
        if offer is None:
            return False
        self._send(self._call_off(from_unit), offer)
        self._come_free(from_unit)
        return True

    def _assign(self, call: SimulatedCall) -> None:
        now = self._agenda.now
        if call.cancelled_s == 0:
            self._end_part(call)
        elif offer := self._dispatch.choose(call, now):
            self._send(call, offer)
        else:
            self._dispatch.hold(call)

    def _send(self, call: SimulatedCall, offer: Offer) -> None:
        now, crew = self._agenda.now, offer.crew
        if crew.call:
            self.diversions += 1
            self._agenda.at(now, self._assign, self._call_off(crew))
        self._driving.stop(crew, now)
        drive_s, set_off = offer.drive_s * call.to_scene_noise, now + call.turnout_s
        crew.node, crew.call, crew.post, crew.order = offer.node, call, None, None
        crew.goal = self._region.travel.demand_node.item(call.point)
        crew.placed_time, crew.goal_time = set_off, set_off + drive_s
        crew.dispatches += 1
        self._sent_time[crew] = now
        self._radio.status(crew, "dispatched")
        if call.cancelled_s is None:
            delay_s, target_s = self._load.dispatch_delay_s, self._dispatch.terms(call).target_s
            wait_s = round(set_off - call.time - delay_s, 4) + 0.0
            reached = Reached(call, crew.id, wait_s, drive_s, target_s, delay_s)
            self._agenda.at(crew.goal_time, self._arrive, crew, crew.dispatches, reached)
        else:
            self._agenda.at(now + call.cancelled_s, self._stand_down, crew, crew.dispatches)
            if call.is_backup:
                self._agenda.at(crew.goal_time, self._join, crew, crew.dispatches)
        if call.backup_s:
            self._send_backups(crew, call)

    def _send_backups(self, first: Crew, call: SimulatedCall) -> None:
        """The next nearest go too, as far as any are free."""
        first.call = replace(call, backup_s=())
        for held_s in filter(None, call.backup_s):
            part = replace(first.call, cancelled_s=held_s, is_backup=True)
            if offer := self._dispatch.choose(part, self._agenda.now):
                self._parts[call.id] += 1
                self._send(part, offer)

    def _call_off(self, crew: Crew) -> SimulatedCall:
        """Stop a unit that is bound for a scene. Returns what is left of its call."""
        now, call = self._agenda.now, crew.call
        assert call
        held_s = now - self._sent_time[crew]
        crew.busy_s += held_s
        crew.on_calls_s += max(min(now, crew.goal_time) - crew.placed_time, 0)
        crew.node, crew.placed_time, crew.call = self._driving.node_now(crew, now), now, None
        crew.dispatches += 1
        if call.cancelled_s is None:
            return call
        return replace(call, cancelled_s=max(call.cancelled_s - held_s, 0))

    def _stand_down(self, crew: Crew, dispatch_number: int) -> None:
        if dispatch_number == crew.dispatches:
            self._clear(crew, self._call_off(crew))

    def _join(self, crew: Crew, dispatch_number: int) -> None:
        if dispatch_number == crew.dispatches:
            crew.node = crew.goal
            self._radio.status(crew, "on_scene")

    def _arrive(self, crew: Crew, dispatch_number: int, reached: Reached) -> None:
        if dispatch_number != crew.dispatches:
            return
        now, call = self._agenda.now, reached.call
        crew.node = crew.goal
        crew.calls += 1
        self.unreached -= 1
        crew.on_calls_s += reached.drive_s
        crew.busy_s += now - self._sent_time[crew] + call.on_scene_s
        self._radio.status(crew, "on_scene")
        self._on_reached(reached)
        leave = self._carry if call.transport else self._clear
        self._agenda.at(now + call.on_scene_s, leave, crew, call)

    def _carry(self, crew: Crew, call: SimulatedCall) -> None:
        now = self._agenda.now
        hospital, expected_s = self._driving.to_hospital(crew, call.point, now, call.hospital)
        crew.busy_s += call.handover_s
        if hospital is None:
            self._hand_over(crew, call, None)
            return
        speed = 1 if crew.aircraft else self._load.transport_speed
        drive_s = expected_s * call.to_hospital_noise / speed
        name = self._region.hospitals.ids[hospital]
        crew.goal = self._region.travel.hospital_node.item(hospital)
        crew.placed_time, crew.goal_time = now, now + drive_s
        crew.on_calls_s += drive_s
        crew.busy_s += drive_s
        self._radio.status(crew, "transporting", name)
        self._agenda.at(crew.goal_time, self._hand_over, crew, call, name)

    def _hand_over(self, crew: Crew, call: SimulatedCall, hospital: str | None) -> None:
        crew.node = crew.goal
        self._radio.status(crew, "at_hospital", hospital)
        self._agenda.at(self._agenda.now + call.handover_s, self._clear, crew, call)

    def _clear(self, crew: Crew, call: SimulatedCall) -> None:
        crew.call = None
        self._come_free(crew)
        self._end_part(call)

    def _come_free(self, crew: Crew) -> None:
        if self._agenda.now >= crew.shift_end:
            self._sign_off(crew)
        elif not self.take_waiting_call(crew):
            self._radio.status(crew, "available")

    def _end_part(self, call: SimulatedCall) -> None:
        self._parts[call.id] -= 1
        if not self._parts[call.id]:
            del self._parts[call.id]
            self._radio.outbox.append(CallClosed(*self._radio.stamp(), call.id))
