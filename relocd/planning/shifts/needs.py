"""From a target or a budget to the units needed in each hour, and a schedule that has them."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.errors import InputError
from relocd.planning.shifts.curve import StaffingCurve
from relocd.planning.shifts.supply import ShiftChoice
from relocd.region.week import HOURS

# One hour may be so far below the target, if its period as a whole is not.
_LEEWAY = 0.01
# An hour that cannot reach the target gets the units that bring it this near to its best.
_NEAR_BEST = 0.003
_MOST_MARGIN, _STEP = 0.015, 0.001


@dataclass(frozen=True, eq=False)
class Staffing:
    #: [hour] the units needed, and those on duty.
    needs: Ints
    supply: Ints
    #: [shift of the `ShiftChoice`] how many.
    schedule: Ints


def for_target(curve: StaffingCurve, choice: ShiftChoice, target: float) -> Staffing:
    """Each period reaches the target with a standard error to spare, if its sites allow.

    Where they do not, the other periods make up for it.
    """
    in_period = np.array([each.hours for each in curve.model.periods])
    aims = target + curve.errors.clip(0, _MOST_MARGIN)
    levels = aims - _LEEWAY
    while True:
        found = _staffed(curve, choice, levels @ in_period)
        is_short = np.array([curve.share(found.supply, hours) for hours in in_period]) < aims
        can_rise = np.array([(found.needs < _needs(curve, 1))[each].any() for each in in_period])
        rising = is_short & can_rise
        if not rising.any() and curve.share(found.supply) < target:
            rising = can_rise
        if not rising.any():
            return found
        while (_needs(curve, levels @ in_period) <= found.supply).all():
            if levels[rising].min() >= 1:
                return _staffed(curve, choice, np.ones(HOURS)) if rising.all() else found
            levels = levels + _STEP * rising


def for_budget(curve: StaffingCurve, choice: ShiftChoice, unit_hours: float) -> Staffing:
    """The highest share that every hour can have; what is left goes where it helps most calls."""
    found = _staffed(curve, choice, np.zeros(HOURS))
    if found.supply.sum() > unit_hours:
        raise InputError(
            f"--unit-hours is {unit_hours:g}, but it takes {found.supply.sum()} in a week just to "
            "keep up with the calls" + ", with today's shifts kept" * bool(choice.kept.any())
        )
    low, high = 0.0, 1.0
    for _ in range(10):
        middle = (low + high) / 2
        tried = _staffed(curve, choice, np.full(HOURS, middle))
        found, low, high = (
            (tried, middle, high) if tried.supply.sum() <= unit_hours else (found, low, middle)
        )
    schedule, steps = found.schedule, np.diff(curve.in_time, append=curve.in_time[:, -1:])
    while True:
        supply = choice.supply(schedule)
        gains = curve.model.rates * steps[np.arange(HOURS), supply.clip(0, curve.model.most)]
        fits = choice.lengths <= unit_hours - supply.sum()
        worth = choice.hours @ gains / choice.lengths * fits
        if worth.max() < 1e-5:
            return Staffing(found.needs, supply, schedule)
        schedule[worth.argmax()] += 1


def _staffed(curve: StaffingCurve, choice: ShiftChoice, levels: Floats) -> Staffing:
    needs = _needs(curve, levels)
    schedule = choice.cheapest(needs)
    return Staffing(needs, choice.supply(schedule), schedule)


def _needs(curve: StaffingCurve, levels: Floats | float) -> Ints:
    """[hour] the fewest units for a share in time, and enough that calls do not pile up."""
    model, wanted = curve.model, np.minimum(levels, curve.in_time[:, -1] - _NEAR_BEST)
    needs = (curve.in_time >= wanted[:, None]).argmax(axis=1) * (model.rates > 0)
    return np.asarray(np.maximum(needs, model.loads.astype(int) + 1).clip(0, model.most))
