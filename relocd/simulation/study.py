"""Several policies on the same calls, and how they differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from relocd.arrays import Floats
from relocd.engine.messages import moment
from relocd.errors import InputError
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.simulation.crew import with_homes
from relocd.simulation.results.figures import Figures, figures_of
from relocd.simulation.results.intervals import CONFIDENCE, Estimate, per_call
from relocd.simulation.results.run_stats import CALLS, LATE, SECONDS, RunStats
from relocd.simulation.results.standing import Standing, standing_of
from relocd.simulation.runners import Job, Progress, dask_runs, local_runs, run_here
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Study:
    """The results of `simulate`. The first policy is the baseline."""

    region: Region
    scenario: Scenario
    rules: Rules
    #: By policy, one for each replication.
    run_stats: dict[str, list[RunStats]]
    #: The runs in other regions or with other rosters, by their names in `run_stats`.
    variants: dict[str, Job] = field(default_factory=dict)

    @classmethod
    def of(cls, jobs: list[Job], run_stats: list[RunStats]) -> "Study":
        by_policy: dict[str, list[RunStats]] = {}
        for job, stats in zip(jobs, run_stats, strict=True):
            by_policy.setdefault(job.name, []).append(stats)
        variants = {job.name: job for job in jobs if job.variant is not None}
        return cls(jobs[0].region, jobs[0].scenario, jobs[0].rules, by_policy, variants)

    @property
    def baseline(self) -> str:
        return next(iter(self.run_stats))

    def baseline_of(self, policy: str) -> str:
        """Another region or roster is compared with the study's own under the same policy."""
        return self.variants[policy].policy if policy in self.variants else self.baseline

    @cached_property
    def standing(self) -> Standing:
        return standing_of(self.region)

    @property
    def replications(self) -> int:
        return len(self.run_stats[self.baseline])

    @cached_property
    def figures(self) -> dict[str, Figures]:
        return {policy: figures_of(*run_stats) for policy, run_stats in self.run_stats.items()}

    def estimate(self, policy: str, column: int = LATE) -> Estimate:
        batches = self._batches(policy)
        return per_call(batches[:, column], batches[:, CALLS])

    def difference(self, policy: str, column: int = LATE) -> Estimate:
        """From the baseline. Each batch is compared with itself, so most of the chance cancels."""
        batches, base = self._batches(policy), self._batches(self.baseline_of(policy))
        return per_call(batches[:, column] - base[:, column], base[:, CALLS])

    def weighted_late(self, policy: str) -> float:
        """The share of late calls, each counted by the weight of its priority."""
        listed, figures = self.region.config.priorities, self.figures[policy]
        late, calls = figures.late * figures.calls, float(figures.calls)
        for number, each in figures.priorities.items():
            extra = (listed[number].weight - 1) * each.calls if number in listed else 0
            late, calls = late + extra * each.late, calls + extra
        return late / calls if calls > 0 else 0.0

    def as_json(self) -> dict[str, Any]:
        scenario, policies = self.scenario, {}
        for policy, figures in self.figures.items():
            policies[policy] = msgspec.structs.asdict(figures) | {
                "weighted_late": self.weighted_late(policy),
                "baseline": self.baseline_of(policy),
                "intervals": {
                    "late": self.estimate(policy),
                    "mean_s": self.estimate(policy, SECONDS),
                },
                "difference": {
                    "late": self.difference(policy),
                    "mean_s": self.difference(policy, SECONDS),
                },
            }
        whole = {
            "format": FORMAT,
            "simulated": True,
            "validation": self.standing,
            "region": self.region.name,
            "start": moment(scenario.span(self.region)[0]),
            "days": scenario.days,
            "seed": scenario.seed,
            "replications": self.replications,
            "confidence": CONFIDENCE,
            "baseline": self.baseline,
            "policies": policies,
        }
        return dict(msgspec.to_builtins(whole, str_keys=True))

    def _batches(self, policy: str) -> Floats:
        each = np.array([stats.by_batch for stats in self.run_stats[policy]])
        # Replications of real calls repeat the same days, and so are no new evidence about days.
        return np.asarray(each.reshape(-1, 3) if self.scenario.calls is None else each.sum(axis=0))


def simulate(
    region: Region,
    policies: Sequence[str],
    scenario: Scenario = Scenario(),  # noqa: B008 (it is frozen)
    rules: Rules = Rules(),  # noqa: B008
    *,
    replications: int = 1,
    workers: int = 1,
    dask: str | None = None,
    keep_calls: bool = False,
    on_progress: Progress = lambda _: None,
    variants: Mapping[str, Region] | None = None,
) -> Study:
    """Run each policy through the scenario. The results do not depend on where they are run.

    Each policy also runs in each of `variants`, by name, and meets the same calls there.
    """
    names = list(dict.fromkeys(policies))
    if not names or replications < 1:
        raise InputError("a simulation needs a policy and at least one replication")
    region = with_homes(region)
    worlds: list[tuple[str | None, Region, Scenario]] = [(None, region, scenario)]
    for variant, other in (variants or {}).items():
        same_calls = replace(scenario, start=scenario.span(region)[0], calls_from=region)
        worlds.append((variant, with_homes(other), same_calls))
    # Faults in the input show here, and the tables are built once and not by every worker.
    for _, place, world in worlds:
        for name in names:
            make_policy(name, place, rules)
        SimulatedService(place, world)
    jobs = [
        Job(place, name, rules, world, replication, keep_calls, variant)
        for variant, place, world in worlds
        for name in names
        for replication in range(replications)
    ]
    if dask is None and min(workers, len(jobs)) == 1:
        return Study.of(jobs, run_here(jobs, on_progress))
    with dask_runs(jobs, dask) if dask else local_runs(jobs, workers) as runs:
        return Study.of(jobs, runs.run_stats(on_progress))
