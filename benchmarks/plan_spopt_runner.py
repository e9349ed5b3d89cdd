"""The spopt side of plan_spopt.py, which runs it in spopt's own environment."""

import json
import resource
import sys
import warnings

import numpy as np
import pulp
from spopt.locate import LSCP, LSCPB, MCLP, PCenter, PMedian


def cpu_s():
    """CBC runs as a child process."""
    both = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in both)


def timed(model, solver, seconds, weight, radius, units):
    """The objective, or None without a proof; and the time."""
    coverable, start = seconds[(seconds <= radius).any(axis=1)], cpu_s()
    built = {
        "lscp": lambda: LSCP.from_cost_matrix(coverable, radius),
        "hosc": lambda: LSCPB.from_cost_matrix(coverable, radius, solver),
        "mclp": lambda: MCLP.from_cost_matrix(seconds, weight, radius, units),
        "p-median": lambda: PMedian.from_cost_matrix(seconds, weight, units),
        "p-center": lambda: PCenter.from_cost_matrix(seconds, units),
    }[model]()
    built.problem.solve(solver)
    proven = built.problem.sol_status == pulp.LpSolutionOptimal
    took_s, objective = cpu_s() - start, built.problem.objective.value()
    if model == "hosc" and proven:
        # spopt 0.7 counts a point that only one site reaches as covered twice, whatever the plan.
        objective -= int(((coverable <= radius).sum(axis=1) == 1).sum())
    return objective if proven else None, took_s


def main(case, radius, units, limit_s, *models):
    warnings.simplefilter("ignore")
    data, results = np.load(case), {}
    numbers = data["seconds"], data["weight"], float(radius), int(units)
    for model in models:
        runs = []
        for name, kind in (("HiGHS", pulp.HiGHS), ("CBC", pulp.PULP_CBC_CMD)):
            solver = kind(msg=False, timeLimit=float(limit_s), gapRel=0, threads=1)
            runs.append((*timed(model, solver, *numbers), name))
            if runs[-1][1] < 1:  # again, warm
                runs.append((*timed(model, solver, *numbers), name))
        results[model] = min(runs, key=lambda run: (run[0] is None, run[1]))
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
