"""The cheapest shifts that supply the units needed in each hour of the week."""

import numpy as np

from relocd.arrays import Bools, Ints
from relocd.errors import InputError
from relocd.planning.duty import hours_text
from relocd.planning.parts.program import Program, Sum
from relocd.region.week import HOURS

#: The first hour of the week, and the length in hours.
Shift = tuple[int, int]

_TIME_LIMIT_S = 60


class ShiftChoice:
    """Every shift of the allowed lengths and starts. A schedule is the number of each."""

    def __init__(self, lengths: tuple[int, ...], starts: tuple[int, ...], kept: Ints) -> None:
        """`kept` is [hour] the units that are on duty anyway."""
        self.shifts: list[Shift] = [
            (24 * day + start, length) for start in starts for length in lengths for day in range(7)
        ]
        #: [shift, hour]
        self.hours = np.array([hours_of([shift]) for shift in self.shifts])
        self.lengths, self.kept = self.hours.sum(axis=1), kept
        self._known: dict[bytes, Ints] = {}
        if (bare := ~self.hours.any(axis=0) & (kept == 0)).any():
            raise InputError(
                f"no shift of these --lengths and --starts is on duty {hours_text(bare)}"
            )

    def supply(self, schedule: Ints) -> Ints:
        """[hour] the units on duty."""
        return np.asarray(self.kept + schedule @ self.hours)

    def cheapest(self, needs: Ints) -> Ints:
        """The fewest unit hours; among those, shifts that are the same every day, and long ones."""
        lacking = (needs - self.kept).clip(0) * self.hours.any(axis=0)
        if (key := lacking.tobytes()) not in self._known:
            self._known[key] = self._solved(lacking)
        return self._known[key].copy()

    def _solved(self, lacking: Ints) -> Ints:
        kinds = len(self.shifts) // 7
        # Beside each single shift, the same shift on all seven days.
        made_of = np.vstack([np.eye(7 * kinds), np.repeat(np.eye(kinds), 7, axis=1)])
        program = Program()
        taken = program.variables(np.full(len(made_of), lacking.max()), whole=True)
        program.rows(((made_of @ self.hours).T, taken), low=lacking)
        # All the lines of a roster together weigh less than one hour.
        price = made_of @ self.lengths + 1 / (lacking.sum() + 1)
        answer = program.maximise(Sum(taken, -price), _TIME_LIMIT_S, gap=0.5)
        if answer.values is None:
            raise InputError("no shifts were found in time; allow fewer --lengths or --starts")
        return np.asarray(answer.values.round() @ made_of).astype(np.int64)


def hours_of(shifts: list[Shift]) -> Bools:
    hours = np.zeros(HOURS, bool)
    for first, length in shifts:
        hours[(first + np.arange(length)) % HOURS] = True
    return hours
