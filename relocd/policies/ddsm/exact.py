"""DDSM solved to optimality with OR-Tools, one goal after the other."""

import time
from typing import Any, NamedTuple

import numpy as np
import ortools.linear_solver.pywraplp as pywraplp

from relocd.arrays import Ints
from relocd.policies.ddsm.model import CoverLayer, DdsmModel, merit

BACKENDS = ("SCIP", "HIGHS", "CP_SAT")


class Exact(NamedTuple):
    sites: Ints
    #: CPU time inside the back end, without building the model.
    solver_s: float


def solve_exact(model: DdsmModel, backend: str = "SCIP", limit_s: float | None = None) -> Exact:
    """Raises `TimeoutError` if one run of the back end takes longer than `limit_s`."""
    program = _Program(model, backend)
    if limit_s is not None:
        program.solver.SetTimeLimit(round(limit_s * 1000))
    # Where the standards can be met, the paper's own model settles it in one run.
    for goal in program.goals:
        goal.constraint.SetLb(goal.met)
    if (sites := program.maximise(program.objective)) is None:
        for goal in program.goals:
            goal.constraint.SetLb(-program.solver.infinity())
        sites = model.start
        for tier, goal in enumerate(program.goals):
            if merit(model, sites)[tier] < 0:
                sites = program.solved(goal.amount)
            goal.constraint.SetLb(goal.met + merit(model, sites)[tier] - 0.5)
        sites = program.solved(program.objective)
    return Exact(sites, program.solver_s)


class _Goal(NamedTuple):
    amount: Any
    met: int
    constraint: Any


class _Program:
    def __init__(self, model: DdsmModel, backend: str) -> None:
        self.model, self.solver_s = model, 0.0
        solver = self.solver = pywraplp.Solver.CreateSolver(backend)
        solver.SuppressOutput()
        if backend == "HIGHS":
            solver.SetSolverSpecificParametersAsString("output_flag=false\nmip_rel_gap=0")
        self.takes = {(u, j): solver.BoolVar("") for u, j in np.argwhere(model.allowed).tolist()}
        self._in_slot: dict[int, Any] = {}
        self._assign()
        reached = self._reached(model.far)
        once, twice = self._once_and_twice(model.near)
        penalties = solver.Sum(int(model.penalty[pair]) * y for pair, y in self.takes.items())
        self.objective = twice - penalties
        self.goals = [
            self._goal(self._staffed(), int(model.least.sum())),
            self._goal(reached, model.far.total),
            self._goal(once, model.required),
        ]

    def maximise(self, amount: Any) -> Ints | None:
        """None if nothing meets the goals as they stand."""
        self.solver.Maximize(amount)
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
        began = time.process_time()
        status = self.solver.Solve(parameters)
        self.solver_s += time.process_time() - began
        if status == pywraplp.Solver.INFEASIBLE:
            return None
        if status != pywraplp.Solver.OPTIMAL:
            raise TimeoutError(f"the back end stopped short of a proof, with status {status}")
        return np.array([j for (_, j), y in self.takes.items() if y.solution_value() > 0.5])

    def solved(self, amount: Any) -> Ints:
        if (sites := self.maximise(amount)) is None:
            raise RuntimeError("the solver found no optimum of a model that has one")
        return sites

    def _assign(self) -> None:
        model, solver = self.model, self.solver
        by_slot: dict[int, list[Any]] = {}
        for (unit, site), y in self.takes.items():
            by_slot.setdefault(int(model.first_slot[unit]) + site, []).append(y)
        for unit, row in enumerate(model.allowed):
            solver.Add(solver.Sum(self.takes[unit, j] for j in np.flatnonzero(row).tolist()) == 1)
        for slot, takers in by_slot.items():
            self._in_slot[slot] = solver.IntVar(0, len(takers), "")
            solver.Add(self._in_slot[slot] == solver.Sum(takers))
        for site, room in enumerate(model.room.tolist()):
            slots = np.arange(site, len(model.near.covers), len(model.room))
            solver.Add(self._units_in(slots) <= room)
        staying = [self.takes[u, model.start[u]] for u in np.flatnonzero(model.counted).tolist()]
        solver.Add(solver.Sum(staying) >= len(staying) - model.max_moves)

    def _units_in(self, slots: Ints) -> Any:
        return self.solver.Sum(self._in_slot[s] for s in slots.tolist() if s in self._in_slot)

    def _reached(self, layer: CoverLayer) -> Any:
        terms = []
        for weight, covers in zip(layer.weight.tolist(), layer.covers.T, strict=True):
            reached = self.solver.BoolVar("")
            self.solver.Add(reached <= self._units_in(np.flatnonzero(covers)))
            terms.append(weight * reached)
        return self.solver.Sum(terms)

    def _once_and_twice(self, layer: CoverLayer) -> tuple[Any, Any]:
        solver, once, twice = self.solver, [], []
        for weight, covers in zip(layer.weight.tolist(), layer.covers.T, strict=True):
            first, second = solver.BoolVar(""), solver.BoolVar("")
            solver.Add(first + second <= self._units_in(np.flatnonzero(covers)))
            solver.Add(second <= first)
            once.append(weight * first)
            twice.append(weight * second)
        return solver.Sum(once), solver.Sum(twice)

    def _staffed(self) -> Any:
        model, staffed = self.model, []
        of_slot = np.resize(model.district, len(model.near.covers))
        for district, least in enumerate(model.least.tolist()):
            staffed.append(self.solver.IntVar(0, least, ""))
            self.solver.Add(staffed[-1] <= self._units_in(np.flatnonzero(of_slot == district)))
        return self.solver.Sum(staffed)

    def _goal(self, amount: Any, met: int) -> _Goal:
        """More than `met` is worth nothing."""
        capped = self.solver.IntVar(0, met, "")
        self.solver.Add(capped <= amount)
        constraint = self.solver.Constraint(0, met)
        constraint.SetCoefficient(capped, 1)
        return _Goal(capped, met, constraint)
