"""A log as the fit sees it."""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.calls import Calls
from relocd.importing.calls.responses import Responses, median_of
from relocd.importing.calls.vehicles import shared_names
from relocd.validation.record import stamp_s_of

#: With fewer timed calls or drives than this, nothing is fitted to them.
FEWEST = 30
_MAIN_SHARE = 0.1
_USUAL_CALL_S = 3600


@dataclass(frozen=True, eq=False)
class Logbook:
    """Nothing that is fitted may depend on the calls from number `cut` on."""

    responses: Responses
    calls: Calls
    #: For each row; 0 is unknown.
    priority: Ints
    cut: int
    zone: ZoneInfo

    @cached_property
    def fitted(self) -> Bools:
        """Which rows are the selected units' responses to the calls before the cut."""
        last = self.responses.call[self.calls.lead[self.cut - 1]]
        return np.asarray(self.responses.selected & (self.responses.call <= last))

    @cached_property
    def group(self) -> Ints:
        """For each row, its priority if that has enough timed calls for a fit of its own; or 0."""
        counts = np.bincount(self.priority[self._timed], minlength=self.priority.max() + 1)
        several = np.count_nonzero(np.bincount(self.priority[self.calls.lead[: self.cut]])[1:]) > 1
        return np.where(several & (counts[self.priority] >= FEWEST), self.priority, 0)

    @cached_property
    def groups(self) -> list[int]:
        """Those with enough timed calls. The first is the most urgent large one."""
        counts = np.bincount(self.group[self._timed], minlength=1)
        found = np.flatnonzero(counts >= FEWEST).tolist() or [0]
        return sorted(found, key=lambda g: (counts[g] < _MAIN_SHARE * counts.sum(), g == 0, g))

    @cached_property
    def stamp_s(self) -> int:
        return stamp_s_of(self.calls.response_s[: self.cut])

    @cached_property
    def ends(self) -> Floats:
        """For each row, when its unit was clear again; as usual where that is not known."""
        held_s = self.responses.held_s
        usual_s = median_of(held_s[self.fitted]) or _USUAL_CALL_S
        return self.responses.sent + np.nan_to_num(held_s, nan=usual_s)

    @cached_property
    def is_vehicle(self) -> Bools:
        """For each word of `unit`, whether it names one vehicle, and not a squad or an area."""
        responses, rows = self.responses, self.fitted
        words, unit = responses.words["unit"], responses.labels["unit"][rows]
        shared = shared_names(unit, len(words), responses.sent[rows], self.ends[rows])
        return ~shared & (np.arange(len(words)) > 0)

    @cached_property
    def previous(self) -> Ints:
        """For each row of a selected vehicle, that vehicle's row before it; otherwise -1."""
        unit, sent = self.responses.labels["unit"], self.responses.sent
        rows = np.flatnonzero(self.responses.selected & (unit > 0))
        rows, before = rows[np.lexsort((sent[rows], unit[rows]))], np.full(len(unit), -1)
        before[rows[1:]] = np.where(np.diff(unit[rows]) == 0, rows[:-1], -1)
        return before

    @cached_property
    def idle_s(self) -> Floats:
        """For each row, how long its unit had been clear when it was sent; infinite if unknown."""
        return np.where(self.previous < 0, np.inf, self.responses.sent - self.ends[self.previous])

    @property
    def shows_diversions(self) -> bool:
        """Whether units that were turned back have rows of their own, which a simulation plays."""
        calls, rows = self.calls, self.fitted & (self.responses.held_s > 0)
        rows[calls.lead] = False
        return bool(np.isnan(self.responses.times["on_scene"][rows]).sum() > 0.01 * self.cut)

    def busy_at(self, times: Floats) -> Ints:
        """How many units were on the fitted calls just before each time."""
        sent, ends = np.sort(self.responses.sent[self.fitted]), np.sort(self.ends[self.fitted])
        return np.asarray(sent.searchsorted(times) - ends.searchsorted(times))

    @property
    def _timed(self) -> Ints:
        return self.calls.first[: self.cut][~np.isnan(self.calls.response_s[: self.cut])]
