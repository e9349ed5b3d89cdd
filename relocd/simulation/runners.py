"""Where runs are made: in this process, in several local ones, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, MutableSequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from relocd.errors import InputError, RelocdError
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.simulation.results.run_stats import RunStats
from relocd.simulation.run import run_policy
from relocd.simulation.scenario import Scenario

#: Is told what share of all the work is done.
Progress = Callable[[float], object]

_POLL_S = 0.2
# In a local worker: each job's progress, in memory shared with the parent.
_shares: MutableSequence[float] | None = None


@dataclass(frozen=True)
class Job:
    """One run of one policy, as it is sent to a worker."""

    region: Region
    policy: str
    rules: Rules
    scenario: Scenario
    replication: int = 0
    keep_calls: bool = False
    #: The name of its region or roster, where that is compared with the study's own.
    variant: str | None = None

    @property
    def name(self) -> str:
        return self.policy if self.variant is None else f"{self.policy} with {self.variant}"

    def run(self, on_progress: Progress) -> RunStats:
        policy = make_policy(self.policy, self.region, self.rules)
        return run_policy(policy, self.scenario, self.replication, self.keep_calls, on_progress)


class Runs:
    """Jobs under way."""

    def __init__(self, executor: Executor, jobs: list[Job], shares: Any = None) -> None:
        self._futures: list[Future[RunStats]] = [
            executor.submit(_run, job, number) for number, job in enumerate(jobs)
        ]
        self._shares = shares or [0.0] * len(jobs)

    @property
    def are_done(self) -> bool:
        return all(future.done() for future in self._futures)

    def run_stats(self, on_progress: Progress = lambda _: None) -> list[RunStats]:
        try:
            while pending := wait(self._futures, _POLL_S).not_done:
                for future in set(self._futures) - pending:
                    future.result()
                shares = zip(self._futures, self._shares, strict=True)
                done = sum(share if future in pending else 1 for future, share in shares)
                on_progress(done / len(self._futures))
            return [future.result() for future in self._futures]
        except BrokenExecutor:
            raise RelocdError("a worker process died; with --workers 1 there are none") from None


def run_here(jobs: list[Job], on_progress: Progress) -> list[RunStats]:
    run_stats: list[RunStats] = []
    for job in jobs:
        run_stats.append(job.run(lambda share: on_progress((len(run_stats) + share) / len(jobs))))
    return run_stats


@contextmanager
def local_runs(jobs: list[Job], workers: int, niceness: int = 0) -> Iterator[Runs]:
    """The workers end with the block, or with this process however that ends."""
    context = multiprocessing.get_context("spawn")
    shares, (far_end, lifeline) = context.RawArray("d", len(jobs)), context.Pipe(duplex=False)
    count, setup = min(workers, len(jobs)) or 1, (shares, far_end, niceness)
    with far_end, ProcessPoolExecutor(count, context, _set_up, setup) as executor, lifeline:
        # A child inherits the mask, so Ctrl-C does not reach it even while it starts.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            runs = Runs(executor, jobs, shares)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield runs


@contextmanager
def dask_runs(jobs: list[Job], scheduler: str) -> Iterator[Runs]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--dask needs the extra: pip install 'relocd[dask]'") from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: no scheduler at {scheduler}: {error}") from None
    with client:
        yield Runs(client.get_executor(pure=False), jobs)


def _set_up(shares: MutableSequence[float], lifeline: Connection, niceness: int) -> None:
    global _shares
    _shares = shares
    os.nice(niceness)

    def end_with_parent() -> None:
        with suppress(EOFError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run(job: Job, number: int) -> RunStats:
    def note(share: float) -> None:
        if _shares is not None:
            _shares[number] = share

    return job.run(note)
