"""What simulated crews do with their orders, and what they do unasked."""

from collections.abc import Callable
from random import Random

import numpy as np

from relocd.engine.budget import SHIFT_S
from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.fleet.events import OrderReply
from relocd.region.region import Region
from relocd.simulation.agenda import Agenda
from relocd.simulation.calls import noise_factors
from relocd.simulation.crew import Crew
from relocd.simulation.crews.tally import HeldOrder, Response
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio
from relocd.simulation.scenario import Scenario

# Of a gamma law: with a mean of 110 s, nine crews in ten take between 48 and 193 s.
_SET_OUT_SHAPE = 6
_ANSWER_S = 30
# The shortest and the longest.
_STOP_S, _DETOUR_S, _ERRAND_DRIVE_S = (15, 90), (30, 120), (180, 600)

Step = Callable[[Crew, int], None]


class Conduct:
    def __init__(
        self,
        region: Region,
        scenario: Scenario,
        replication: int,
        agenda: Agenda,
        radio: Radio,
        driving: Driving,
    ) -> None:
        self._sites, self._scenario, self._ways = region.sites, scenario, scenario.crews_in(region)
        self._agenda, self._radio, self._driving = agenda, radio, driving
        self._rng = np.random.default_rng([scenario.seed, replication, 3])
        self._whim = Random(f"crews {scenario.seed} {replication}")

    def begin(self, crews: list[Crew]) -> None:
        if self._ways.errands_per_shift:
            for crew in crews:
                self._plan_errand(crew)

    def hear(self, crew: Crew, order: OrderIssued, is_ignored: bool) -> None:
        site, is_move, now = self._sites.index[order.to], bool(order.from_site), self._agenda.now
        # Told nothing else, a crew that has cleared makes for home.
        own_way = crew.home if crew.post is None and not is_move else crew.post
        share = self._scenario.decline_share
        is_declined = bool(is_move and share and self._rng.random() < share)
        response = "refused" if is_declined else self._response(site != own_way)
        response = "ignored" if is_ignored else response
        crew.tally.open_order(HeldOrder(order.id, now, response), is_move, order.travel_s)
        crew.order = None
        if response == "followed":
            crew.moves += is_move
            crew.order, crew.former_post = order.id, crew.post if is_move else None
            crew.intent += 1
            if not self._ways.set_out_s or site == own_way:
                self._set_out(crew, site)
                return
            delay_s = self._whim.gammavariate(_SET_OUT_SHAPE, self._ways.set_out_s / _SET_OUT_SHAPE)
            self._later(delay_s, self._set_out, crew, site)
        elif response == "refused":
            crew.declined += 1
            self._agenda.at(now + _ANSWER_S * (not is_declined), self._refuse, crew, order.id)
        if own_way != crew.post:
            self.send(crew, own_way)

    def hear_cancelled(self, crew: Crew, cancelled: OrderCancelled) -> None:
        held, code = crew.tally.held, cancelled.code
        if held is None or held.id != cancelled.order:
            return
        crew.tally.close_order(self._agenda.now, code == "not_followed")
        if crew.order != held.id:
            return
        crew.order = None
        # One that is doubted while it is on its way drives on.
        if code == "not_followed":
            return
        crew.intent += 1
        if code == "rejected":
            crew.moves -= crew.former_post is not None
            crew.declined += 1
        self.send(crew, crew.former_post if code == "rejected" else None)

    def _response(self, is_change: bool) -> Response:
        ways = self._ways
        if not is_change or not (ways.refused_share or ways.ignored_share):
            return "followed"
        whim = self._whim.random()
        if whim < ways.refused_share:
            return "refused"
        return "ignored" if whim < ways.refused_share + ways.ignored_share else "followed"

    def _refuse(self, crew: Crew, order: str) -> None:
        if crew.tally.held and crew.tally.held.id == order:
            self._radio.outbox.append(OrderReply(*self._radio.stamp(), order, "rejected"))

    def _later(self, delay_s: float, step: Step, crew: Crew, site: int) -> None:
        """Take a step after a while, unless a call, a break or another order comes first."""
        mark = (crew.intent, crew.dispatches, crew.duty_start)
        self._agenda.at(self._agenda.now + delay_s, self._take_step, mark, step, crew, site)

    def _take_step(self, mark: tuple[int, int, float], step: Step, crew: Crew, site: int) -> None:
        if crew.status == "available" and mark == (crew.intent, crew.dispatches, crew.duty_start):
            step(crew, site)

    def _set_out(self, crew: Crew, site: int) -> None:
        share = self._ways.detour_share
        if share and not crew.aircraft and site != crew.post and self._whim.random() < share:
            self.send(crew, self._whim.randrange(len(self._sites)))
            self._later(self._whim.uniform(*_DETOUR_S), self._drive, crew, site)
        else:
            self._drive(crew, site)

    def _drive(self, crew: Crew, site: int) -> None:
        self.send(crew, site)
        self._plan_stop(crew, site)

    def _plan_stop(self, crew: Crew, site: int) -> None:
        if self._ways.stops_per_hour and crew.under_way and not crew.aircraft:
            gap_s = self._whim.expovariate(self._ways.stops_per_hour / 3600)
            self._later(gap_s, self._stop_at_lights, crew, site)

    def _stop_at_lights(self, crew: Crew, site: int) -> None:
        stop_s = self._whim.uniform(*_STOP_S)
        if self._driving.hold_up(crew, self._agenda.now, stop_s):
            self._later(stop_s, self._plan_stop, crew, site)

    def _plan_errand(self, crew: Crew) -> None:
        gap_s = self._whim.expovariate(self._ways.errands_per_shift / SHIFT_S)
        self._agenda.at(self._agenda.now + gap_s, self._run_errand, crew)

    def _run_errand(self, crew: Crew) -> None:
        self._plan_errand(crew)
        now, post = self._agenda.now, crew.post
        if crew.status != "available" or post is None or crew.aircraft:
            return
        self._driving.catch_up(crew, now)
        elsewhere = self._whim.randrange(len(self._sites))
        has_yet_to_go = crew.order is not None and crew.tally.last_order_time > crew.placed_time
        if crew.under_way or elsewhere == post or has_yet_to_go:
            return
        crew.tally.errands += 1
        # Whatever is said of its order from here on is neither right nor wrong.
        crew.tally.close_order(now)
        crew.order = None
        crew.intent += 1
        self.send(crew, elsewhere)
        self._later(self._whim.uniform(*_ERRAND_DRIVE_S), self._park, crew, post)

    def _park(self, crew: Crew, post: int) -> None:
        self.send(crew, None)
        self._later(self._whim.expovariate(1 / self._ways.errand_s), self._drive, crew, post)

    def send(self, crew: Crew, post: int | None) -> None:
        spread = self._scenario.travel_noise
        noise = noise_factors(spread, 1, self._rng).item() if spread else 1.0
        self._driving.send(crew, post, self._agenda.now, noise)
