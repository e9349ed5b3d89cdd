"""Fitting drives through the simulation itself, for the calls whose starting points are unknown.

The simulation says how far its units were from the fitted calls. The drive law is then chosen so
that the times to the scene are spread as recorded: over all calls, by the distance to the nearest
station, and by how many units were busy. A law from timed drives stays if it does that already.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.importing.calls.history import Logbook
from relocd.importing.fitting.demand import hours_of_week
from relocd.importing.fitting.drive_law import (
    CHANCE_MISFIT,
    Belief,
    DriveLaw,
    Match,
    classes_of,
    even_shares,
)
from relocd.importing.fitting.responding import Responding
from relocd.importing.fitting.speeds import Calibration
from relocd.region.geo import Finder
from relocd.region.region import Region
from relocd.simulation.recorded import RecordedCall
from relocd.validation.staffing import Stint
from relocd.validation.trial import Trial, play

MOST_CALLS = 8000
_WANTED_CALLS, _MOST_RECORDED = 2000, 50_000
_SETTLED, _MARGIN = 0.04, 0.95
# Another fleet or rule of dispatch is taken only if it explains the record so much better.
_BETTER = 0.9
_OVERLOADED = 0.4
_DRAWS = 12_000
# Typical of the steps that a drive's fixed part has to stand for where they are not stamped.
_START_S, _TURNOUT_S, _HANDLING_S = 45, 60, 90
_TIMED, _UNTIMED = Belief(start_s=20, log_pace=0.12), Belief(30, log_pace=1, log_far_speed=0.4)
_LIKE_THE_FIRST, _AS_THE_FIRST = (
    Belief(45, log_pace=0.7, log_far_speed=0.4),
    Belief(45, log_pace=1e-3),
)

#: The region with a way of responding, and who was on duty then if not its roster.
Build = Callable[[Responding], tuple[Region, Sequence[Stint]]]


class Tuning:
    """`calls` are the fitted calls with these `numbers`."""

    def __init__(
        self,
        history: Logbook,
        numbers: Ints,
        calls: Sequence[RecordedCall],
        timed: Calibration,
        policy: str,
        build: Build,
    ) -> None:
        self._history, self._numbers, self._calls = history, numbers, calls
        self._timed, self._policy, self._build = timed, policy, build
        self._group = history.group[history.calls.first[: history.cut]]
        self._hourly = timed.hourly[hours_of_week(history.calls.received[numbers], history.zone)]

    def tuned(self, found: Responding, sizes: Sequence[float]) -> Responding:
        """What explains the record best, with the fleet as it is or at one of the larger sizes."""
        guess = found.laws.get(self._history.groups[0]) or self._first_guess()
        laws = {group: found.laws.get(group, guess) for group in found.delays}
        classes, found = self._classes(*self._build(found)), replace(found, laws=laws)
        # The first guess may be far off, and `home` is much the quickest to simulate.
        if len(self._timed.laws) < len(self._history.groups):
            found = self._round(found, classes, "home", is_guess=True)[0]
        played, (best, misfit) = found, self._round(found, classes, self._policy)
        may_divert = best.diverts and len(self._history.groups) > 1
        changes: list[dict[str, Any]] = [{"diverts": False}] * may_divert
        for change in [*changes, *({"size": size} for size in sizes)]:
            if misfit <= CHANCE_MISFIT:
                break
            other, less = self._round(tried := replace(best, **change), classes, self._policy)
            if less < _BETTER * misfit:
                played, best, misfit = tried, other, less
            elif "size" in change:
                break
        # Other speeds put the units in other places, so the fit is made again on those.
        if any(abs(law.pace / played.laws[g].pace - 1) > _SETTLED for g, law in best.laws.items()):
            best = self._round(best, classes, self._policy)[0]
        return best

    def _round(
        self, found: Responding, classes: Ints, policy: str, is_guess: bool = False
    ) -> tuple[Responding, float]:
        region, stints = self._build(found)
        trial = play(region, self._calls, policy, stints, _WANTED_CALLS)
        # A fleet that cannot keep up says nothing about drives.
        if np.mean(trial.queued_s > 1) > _OVERLOADED:
            return found, math.inf
        laws, handling, misfit = dict(found.laws), dict(found.handling), 0.0
        for group in self._history.groups:
            own = np.flatnonzero(self._group[self._numbers[trial.call]] == group)
            if not len(own):
                continue
            handling[group] = found.delays[group].handling(np.mean(trial.queued_s[own] > 1).item())
            target_s = region.config.response(group or None).target_s
            now = replace(found, handling=handling)
            dispatch, drive, whole = self._matches(group, now, trial, own, classes, target_s)
            is_new = is_guess and group not in self._timed.laws
            if is_new or whole.misfit(laws[group]) > CHANCE_MISFIT:
                laws[group] = whole.fitted(*self._belief(group, laws), *drive)
            misses = [whole.misfit(laws[group]), *(each.misfit(DriveLaw()) for each in dispatch)]
            misfit += float(np.mean(misses)) * len(own) / len(trial.call)
        return replace(found, handling=handling, laws=laws), misfit

    def _matches(
        self, group: int, found: Responding, trial: Trial, own: Ints, classes: Ints, target_s: float
    ) -> tuple[list[Match], list[Match], Match]:
        """Of the times until the dispatch and from it, if the log has them, and of the whole."""
        history, rng = self._history, np.random.default_rng(1)
        own = np.tile(own, math.ceil(_DRAWS / len(own)))
        played, dispatch_s = trial.call[own], trial.queued_s[own]
        ours = classes[:, self._numbers[played]]

        def match(seconds: Floats, table_s: Floats, other_s: Floats, target_s: float = 0) -> Match:
            known = ~np.isnan(seconds + history.calls.response_s)[: history.cut]
            real = np.flatnonzero((self._group == group) & known)
            real = real[:: len(real) // _MOST_RECORDED + 1]
            theirs = seconds[real], classes[:, real]
            return Match(*theirs, table_s, other_s, ours, history.stamp_s, target_s)

        dispatch, drive, calls = [], [], history.calls
        table_s = trial.table_s[own] / self._hourly[played]
        if handling := found.handling[group]:
            dispatch_s = dispatch_s + handling.at(even_shares(len(own), rng))
        turnout_s = found.delays[group].turnouts_s(even_shares(len(own), rng))
        both = ~np.isnan(calls.dispatch_s + calls.response_s)[: history.cut]
        if handling and (both & (self._group == group)).any():
            dispatch.append(match(calls.dispatch_s, 0 * dispatch_s, dispatch_s))
            # In the whole alone, a long wait for a dispatch could pass for a long drive.
            drive.append(match(calls.response_s - calls.dispatch_s, table_s, turnout_s))
        return dispatch, drive, match(calls.response_s, table_s, dispatch_s + turnout_s, target_s)

    def _belief(self, group: int, laws: dict[int, DriveLaw]) -> tuple[DriveLaw, Belief]:
        first, timed = self._history.groups[0], self._timed.laws.get(group)
        if group == 0 and first:
            # Calls of no listed priority have no speed of their own.
            return laws[first], _AS_THE_FIRST
        if group == first:
            # Wrong starting points make timed drives look quick, never slow.
            if timed:
                return timed, replace(_TIMED, least_pace=_MARGIN * timed.pace)
            return self._first_guess(), _UNTIMED
        least = {"least_pace": laws[first].pace} if group > first else {}
        if timed and self._timed.are_of_vehicles:
            return timed, replace(_TIMED, **least)
        return laws[first], replace(_LIKE_THE_FIRST, **least)

    def _first_guess(self) -> DriveLaw:
        times, fitted = self._history.responses.times, self._history.fitted
        dispatched, en_route = (
            np.isnan(times[role][fitted]).mean() < 0.5 for role in ("dispatched", "en_route")
        )
        start_s = _START_S + (not en_route) * (_TURNOUT_S + (not dispatched) * _HANDLING_S)
        return DriveLaw(start_s, 1, start_noise=0.4, noise=0.25, far_speed=1.3)

    def _classes(self, region: Region, stints: Sequence[Stint]) -> Ints:
        """[2, fitted call] by the way to the nearest unit's home, and by the units left free."""
        history = self._history
        times = history.calls.received[: history.cut]
        homes = [region.sites.index[unit.home] for unit in region.roster.values() if unit.home]
        at = history.responses.at[history.calls.first[: history.cut]]
        away_km = Finder(region.sites.at[homes or slice(None)]).nearest(at)[1]
        load = history.busy_at(times) - self._on_duty(region, stints, times)
        return np.array([classes_of(away_km), classes_of(load)])

    def _on_duty(self, region: Region, stints: Sequence[Stint], times: Floats) -> Floats:
        if stints:
            starts, ends = np.sort([(stint.start, stint.end) for stint in stints], axis=0).T
            return np.asarray(starts.searchsorted(times) - ends.searchsorted(times), float)
        minutes = 60 * hours_of_week(times, self._history.zone) + 30
        shifts = [unit.shift for unit in region.roster.values() if unit.shift is not None]
        return np.zeros(len(times)) + sum(shift[minutes] for shift in shifts)
