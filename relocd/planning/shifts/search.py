"""Staffing by a model, simulating the roster, and correcting the model, until the two agree."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np

from relocd.arrays import Bools
from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.roster import with_roster
from relocd.planning.shifts.curve import Observation, StaffingCurve, StaffingModel
from relocd.planning.shifts.lines import roster_rows, todays_supply
from relocd.planning.shifts.needs import Staffing, for_budget, for_target
from relocd.planning.shifts.request import ShiftsRequest
from relocd.planning.shifts.supply import ShiftChoice
from relocd.planning.tables import Row
from relocd.planning.trials.simulator import WeekSimulator, check_searchable, weeks_for
from relocd.planning.trials.week import WeekTally
from relocd.region.region import Region
from relocd.region.week import HOURS
from relocd.simulation.results.intervals import Estimate

_CALLS_TO_CHECK, _MOST_WEEKS, _MOST_CHECKS = 11_000, 10, 3
# A target this near to the model's best is tried with the largest fleet first.
_NEAR_THE_LIMIT, _CALLS_FOR_THE_LIMIT = 0.01, 1000


@dataclass(frozen=True, eq=False)
class CheckedRoster:
    curve: StaffingCurve
    staffing: Staffing
    rows: list[Row]
    #: On calls that the roster was not made from.
    tally: WeekTally
    weeks: range

    @property
    def unit_hours(self) -> int:
        return int(self.staffing.supply.sum())


@dataclass(frozen=True, eq=False)
class ChosenShifts:
    roster: CheckedRoster
    #: On the same calls: today's roster, and the one that fixed homes need for the same service.
    today: WeekTally | None
    at_home: CheckedRoster | None
    #: The unit hours in a week that relocation saves.
    saved: Estimate | None


def choose_shifts(region: Region, request: ShiftsRequest, simulator: WeekSimulator) -> ChosenShifts:
    """Raises `InputError` for a target that the sites or the budget cannot reach."""
    check_searchable(region, request.policy)
    study = ModelInputs(region)
    if not study.capacity().any():
        raise InputError(f"{region.folder}: no site has room for an ambulance")
    choice = ShiftChoice(
        request.lengths, request.starts, todays_supply(study) * request.keeps_units
    )
    weeks = request.weeks or weeks_for(region, _CALLS_TO_CHECK, _MOST_WEEKS)
    simulator.on_progress("Reading the travel times", 0)
    model = StaffingModel(region)
    search = _Search(model, choice, simulator, request.policy, weeks)
    roster = search.for_request(request)
    today = None
    if study.ambulances:
        (today,) = simulator.run(
            "Simulating today's roster", [(region, search.policy)], roster.weeks
        )
    at_home = _Search(model, choice, simulator, "home", weeks).to_match(roster)
    return ChosenShifts(roster, today, at_home, _saved(roster, at_home) if at_home else None)


def falls_short(tally: WeekTally, target: float, hours: Bools) -> bool:
    """By more than chance can explain."""
    found = tally.share_in_time(hours)
    return found.high is not None and found.high < target


class _Search:
    """For one policy."""

    def __init__(
        self,
        model: StaffingModel,
        choice: ShiftChoice,
        simulator: WeekSimulator,
        policy: str,
        weeks: int,
    ) -> None:
        self._model, self._choice, self._simulator = model, choice, simulator
        self.policy, self._weeks = policy, weeks
        self._curve = StaffingCurve.guessed(model, policy)
        self._seen: list[Observation] = []

    def for_request(self, request: ShiftsRequest) -> CheckedRoster:
        target, budget = request.in_time, request.unit_hours
        if target is None:
            assert budget is not None
            return self._checked(self._corrected(lambda c: for_budget(c, self._choice, budget)))
        if target > self._curve.best - _NEAR_THE_LIMIT:
            self._try_the_limit(target)

        def staff(curve: StaffingCurve) -> Staffing:
            return for_target(curve, self._choice, target)

        staffing = self._corrected(staff)
        for _ in range(_MOST_CHECKS):
            self._refuse_if_beyond(staffing, target, budget)
            roster = self._checked(staffing)
            spans = [np.ones(HOURS, bool), *(each.hours for each in self._model.periods)]
            promised = [
                each for each in spans if self._curve.share(staffing.supply, each) >= target
            ]
            if not any(falls_short(roster.tally, target, hours) for hours in promised):
                break
            self._learn(staffing, roster.tally)
            staffing = staff(self._curve)
        return roster

    def to_match(self, other: CheckedRoster) -> CheckedRoster | None:
        """The roster with the other's share of calls in time, if the sites allow it."""
        share = other.curve.share(other.staffing.supply)
        staffing = self._corrected(lambda curve: for_target(curve, self._choice, share))
        if self._curve.share(staffing.supply) < share:
            return None
        return self._checked(staffing, other.weeks)

    def _corrected(self, staff: Callable[[StaffingCurve], Staffing]) -> Staffing:
        # Fixed homes are only a yardstick, and what they miss by is priced afterwards.
        longest = ceil(self._weeks / 2) if self.policy == "home" else self._weeks
        rounds = (ceil(longest / 4), longest, longest)[:longest]
        for number, weeks in enumerate(rounds, 1):
            staffing = staff(self._curve)
            stage = f"Correcting the roster for {self.policy}, round {number} of {len(rounds)}"
            tally = self._simulated(stage, staffing, self._simulator.fresh_weeks(weeks))[1]
            if number <= 2:  # the first roster may be far from the last, and so tell little of it
                self._seen.clear()
            self._learn(staffing, tally)
        return staff(self._curve)

    def _try_the_limit(self, target: float) -> None:
        staffing = for_target(self._curve, self._choice, 1)
        least = weeks_for(self._model.region, _CALLS_FOR_THE_LIMIT, _MOST_WEEKS)
        weeks = self._simulator.fresh_weeks(max(ceil(self._weeks / 3), least))
        self._learn(staffing, self._simulated("Trying the largest fleet", staffing, weeks)[1])
        self._refuse_if_beyond(staffing, target, None)

    def _refuse_if_beyond(self, staffing: Staffing, target: float, budget: float | None) -> None:
        curve, model = self._curve, self._model
        if target > curve.best:
            is_full = model.most == int(model.room.sum())
            raise InputError(
                f"--in-time {target:g} cannot be reached from these sites: the best is "
                f"{curve.best:.1%} in simulation, with {model.most} units on duty"
                + ", which is all that the sites hold"
                * is_full,
                f"lower --in-time, {'raise their `capacity`, ' * is_full}or find more posts "
                "with `relocd plan posts`",
            )
        if budget is not None and staffing.supply.sum() > budget:
            share = curve.share(for_budget(curve, self._choice, budget).supply)
            raise InputError(
                f"--in-time {target:g} takes {staffing.supply.sum()} unit hours in a week; "
                f"--unit-hours {budget:g} gives about {share:.1%}. Leave out one of the two"
            )

    def _learn(self, staffing: Staffing, tally: WeekTally) -> None:
        self._seen.append((staffing.supply, tally))
        self._curve = StaffingCurve.fitted(self._model, self._seen)

    def _checked(self, staffing: Staffing, weeks: range | None = None) -> CheckedRoster:
        weeks = weeks or self._simulator.fresh_weeks(self._weeks)
        stage = f"Checking the roster for {self.policy} on other calls"
        return CheckedRoster(self._curve, staffing, *self._simulated(stage, staffing, weeks), weeks)

    def _simulated(
        self, stage: str, staffing: Staffing, weeks: range
    ) -> tuple[list[Row], WeekTally]:
        rows = roster_rows(self._model, self._choice, staffing.schedule)
        trial = with_roster(self._model.region, rows), self.policy
        return rows, self._simulator.run(stage, [trial], weeks)[0]


def _saved(roster: CheckedRoster, at_home: CheckedRoster) -> Estimate | None:
    """Whole units make the two services differ a little; that is priced at the model's slope."""
    curve, supply = at_home.curve, at_home.staffing.supply
    slope = (curve.share(supply + 1) - curve.share(supply - 1)) / (2 * HOURS)
    gain = roster.tally.gain_over(at_home.tally)
    if slope <= 0 or gain.low is None or gain.high is None:
        return None
    more = at_home.unit_hours - roster.unit_hours
    return Estimate(*(more + each / slope for each in (gain.value, gain.low, gain.high)))
