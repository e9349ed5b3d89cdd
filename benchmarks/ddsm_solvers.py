"""DDSM's tabu search beside every OR-Tools back end, on fleet states from a simulated day.

python -m benchmarks.ddsm_solvers REGION [STATES [MAX_MOVES]]

Half of the states come from a day at the region's own load and half from one at 2.2 times that,
so scarce fleets are among them. Every other state has α = 0.88, so that in some the standards
can just be met. All times are CPU times on one thread, and the exact ones leave
out building the model.
"""

import json
import sys
import time

import numpy as np

from relocd.engine.engine import Engine
from relocd.policies.ddsm.exact import BACKENDS, solve_exact
from relocd.policies.ddsm.model import SCALE, DdsmModel, merit
from relocd.policies.ddsm.policy import Ddsm
from relocd.policies.ddsm.tabu import solve_tabu
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

EASIER = int(0.88 * SCALE)


def fleet_states(folder: str, count: int, seed: int = 1, max_moves: int = 2) -> list[DdsmModel]:
    region, states = load_region(folder), []
    policy = Ddsm(region, Rules(max_moves=max_moves))
    for load in (1, 2.2):
        service = SimulatedService(region, Scenario(days=1, seed=seed, load=load))
        asked = [o.request for _, o in steer(service, Engine(policy)) if o.request]
        for number in np.linspace(0, len(asked) - 1, count // 2).astype(int):
            states.append(policy.model(policy.chooser.choices(asked[number].situation(region))))
    return [m._replace(required=EASIER) if n % 2 else m for n, m in enumerate(states)]


def gap(model: DdsmModel, found, best) -> float:
    """How far short of the optimum, on the first goal in which the two plans differ."""
    ours, theirs = merit(model, found), merit(model, best)
    reachable = model.far.total
    for mine, optimal, offset in zip(ours, theirs, (1, reachable, model.required, 0), strict=True):
        if mine != optimal:
            # An objective near zero would blow a tiny difference up: a hundredth is the least.
            return (optimal - mine) / max(abs(offset + optimal), SCALE / 100)
    return 0.0


def timed(solve, *arguments):
    began = time.process_time()
    return solve(*arguments), time.process_time() - began


def race(states: list[DdsmModel]) -> tuple[list, dict[str, float]]:
    """The optima, and each back end's mean time. One that is left behind is stopped."""
    first = [solve_exact(model, BACKENDS[0]) for model in states]
    totals = {BACKENDS[0]: sum(each.solver_s for each in first)}
    for name in BACKENDS[1:]:
        spent_s, allowed_s = 0.0, min(totals.values())
        try:
            for model, known in zip(states, first, strict=True):
                solved = solve_exact(model, name, allowed_s - spent_s)
                assert merit(model, solved.sites) == merit(model, known.sites)
                if (spent_s := spent_s + solved.solver_s) >= allowed_s:
                    raise TimeoutError
            totals[name] = spent_s
        except TimeoutError:
            continue
    return [each.sites for each in first], {n: total / len(states) for n, total in totals.items()}


def main(folder: str, count: int = 100, max_moves: int = Rules().max_moves) -> None:
    states = fleet_states(folder, count, max_moves=max_moves)
    found, tabu_s = zip(*(timed(solve_tabu, model) for model in states), strict=True)
    best, exact_s = race(states)
    cases = list(zip(states, found, best, strict=True))
    gaps = np.array([gap(*case) for case in cases])
    met = [
        not any(merit(m, ours)[:3]) for m, ours, theirs in cases if not any(merit(m, theirs)[:3])
    ]
    figures = {
        "states": len(states),
        "free_units": np.percentile([len(m.start) for m in states], [0, 25, 50, 100]).tolist(),
        "tabu_mean_ms": round(1000 * np.mean(tabu_s), 2),
        "exact_mean_ms": {
            name: round(1000 * exact_s[name]) if name in exact_s else "slower" for name in BACKENDS
        },
        "times_faster": round(min(exact_s.values()) / np.mean(tabu_s)),
        "standards_met_by_exact": len(met),
        "of_those_met_by_tabu": sum(met),
        "optimal": int((gaps == 0).sum()),
        "mean_gap_percent": round(100 * gaps.mean(), 4),
        "worst_gap_percent": round(100 * gaps.max(), 4),
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
