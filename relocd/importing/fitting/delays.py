"""Call handling and turnout, for each priority, as the region's spreads."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from relocd.arrays import Bools, Floats
from relocd.importing.calls.history import Logbook
from relocd.importing.fitting.drive_law import DriveLaw, even_shares
from relocd.region.response import Spread

_PERCENTILES = (0, 2, 10, 25, 40, 50, 60, 75, 85, 90, 95, 98, 99.5, 100)
_FEWEST, _DRAWS = 5, 20_000
# A unit that is sent so soon after it cleared was being waited for.
_AT_ONCE_S = 90


@dataclass(frozen=True)
class Delays:
    """Those of one group of calls, as recorded. They are empty where the log has no such stamps."""

    #: From the call until the dispatch, and which of these calls were left waiting for a unit.
    dispatch_s: Floats
    waited: Bools
    turnout_s: Floats

    @classmethod
    def of(cls, history: Logbook, group: int) -> "Delays":
        calls, times = history.calls, history.responses.times
        rows, seconds = calls.first[: history.cut], calls.dispatch_s[: history.cut]
        own = (history.group[rows] == group) & np.isnan(calls.cancelled_s[: history.cut])
        turnout_s = (times["en_route"] - times["dispatched"])[rows[own]]
        rows, seconds = (each[own & ~np.isnan(seconds)] for each in (rows, seconds))
        idle_s = history.idle_s[rows]
        waited = history.is_vehicle[history.responses.labels["unit"][rows]]
        waited &= np.abs(idle_s) <= max(_AT_ONCE_S, 2 * history.stamp_s)
        if waited.any() and not waited.all():
            waited &= seconds - idle_s > np.median(seconds[~waited])
        waited &= not waited.all()
        turnout_s = turnout_s[~np.isnan(turnout_s)]
        return cls(_unstepped(seconds, history), waited, _unstepped(turnout_s, history))

    def handling(self, queued: float | None) -> Spread | None:
        """Calls that waited for a unit count only as far as the simulation has too few of them.

        `queued` is the share of simulated calls that wait; None leaves them all out.
        """
        if len(self.dispatch_s) < _FEWEST:
            return None
        waiting = np.sort(self.dispatch_s[self.waited])
        count = 0 if queued is None else len(waiting) - round(queued * len(self.waited))
        kept = waiting[
            ((np.arange(max(count, 0)) + 0.5) * len(waiting) / max(count, 1)).astype(int)
        ]
        return spread_of(np.concatenate([self.dispatch_s[~self.waited], kept]))

    def turnouts_s(self, shares: Floats) -> Floats:
        known = len(self.turnout_s) >= _FEWEST
        return spread_of(self.turnout_s).at(shares) if known else 0 * shares

    def turnout(self, law: DriveLaw) -> Spread:
        """With the time that a drive loses to starting and stopping."""
        rng = np.random.default_rng(0)
        first, second = (even_shares(_DRAWS, rng) for _ in range(2))
        return spread_of(self.turnouts_s(first) + law.starts_s(ndtri(second)))


def spread_of(seconds: Floats) -> Spread:
    # The very longest are slips of the stamps, and would draw the last line far out.
    marks = np.percentile(seconds, np.minimum(_PERCENTILES, 99.9)).round().clip(0, 86400)
    if not np.ptp(marks):
        return Spread.constant(int(marks[0]))
    return Spread(_PERCENTILES, tuple(marks.astype(int).tolist()))


def _unstepped(seconds: Floats, history: Logbook) -> Floats:
    """Whole minutes spread over the half minute on either side, with their mean kept."""
    if not history.stamp_s or not seconds.any():
        return seconds
    shares = even_shares(len(seconds), np.random.default_rng(0))
    spread = (seconds + history.stamp_s * (shares - 0.5)).clip(0)
    return np.asarray(spread * seconds.mean() / spread.mean())
