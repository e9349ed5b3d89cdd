"""Simulating many variants of a region, in worker processes that last as long as the search."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from relocd.errors import InputError, RelocdError
from relocd.planning.trials.week import WeekTally, simulate_week
from relocd.policies.registry import POLICIES
from relocd.policies.rules import Rules
from relocd.region.region import Region

#: Is told what is being done, and what share of that is done.
StageProgress = Callable[[str, float], object]


@dataclass
class WeekSimulator:
    """Get one from `week_simulator`. Its results do not depend on the number of workers."""

    rules: Rules
    seed: int
    on_progress: StageProgress
    executor: Executor | None = None
    _weeks_used: int = field(default=0, init=False)

    def fresh_weeks(self, count: int) -> range:
        """Weeks whose calls nothing has met so far."""
        self._weeks_used += count
        return range(self._weeks_used - count, self._weeks_used)

    def run(
        self, stage: str, trials: Sequence[tuple[Region, str]], weeks: range, days: int = 7
    ) -> list[WeekTally]:
        """Each region under its policy, all on the same calls."""
        jobs = [(*trial, self.rules, self.seed, week, days) for trial in trials for week in weeks]
        each_job = self.executor.map if self.executor else map
        tallies: list[WeekTally] = []
        self.on_progress(stage, 0)
        try:
            for tally in each_job(simulate_week, *zip(*jobs, strict=True)) if jobs else ():
                tallies.append(tally)
                self.on_progress(stage, len(tallies) / len(jobs))
        except BrokenExecutor:
            raise RelocdError("a worker process died; with --workers 1 there are none") from None
        firsts = range(0, len(jobs), len(weeks))
        return [WeekTally.joined(tallies[first : first + len(weeks)]) for first in firsts]


@contextmanager
def week_simulator(
    rules: Rules, seed: int, workers: int = 1, on_progress: StageProgress = lambda *_: None
) -> Iterator[WeekSimulator]:
    """The workers end with the block, or with this process however that ends."""
    with ExitStack() as stack:
        executor = None
        if workers > 1:
            context = multiprocessing.get_context("spawn")
            executor = ProcessPoolExecutor(workers, context, _follow_parent)
            stack.callback(executor.shutdown, cancel_futures=True)
        yield WeekSimulator(rules, seed, on_progress, executor)


def why_not_simulated(region: Region) -> str | None:
    """What the region lacks for its calls to be simulated, if anything."""
    if not region.has_coordinates:
        return "`lat` and `lon` for every place"
    if not region.config.workload.calls_per_day:
        return "`calls_per_day` under [workload] in region.toml"
    return None


def check_searchable(region: Region, policy: str) -> None:
    """Raises `InputError` unless a plan can be searched for by simulating this policy."""
    if lacks := why_not_simulated(region):
        raise InputError(f"{region.folder}: this plan is made by simulation, which needs {lacks}")
    usable = [name for name in POLICIES if name not in ("home", "table")]
    if policy not in usable:
        raise InputError(
            f"--policy is {policy!r}, not one of {', '.join(usable)}, which choose their posts; "
            "for fixed homes or a table, use a model such as `mexclp` or `mecrp`"
        )


def weeks_for(region: Region, calls: int, most: int) -> int:
    """The weeks that have about so many calls: at least one, and no more than `most`."""
    in_a_week = 7 * (region.config.workload.calls_per_day or 1)
    return min(max(round(calls / in_a_week), 1), most)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
