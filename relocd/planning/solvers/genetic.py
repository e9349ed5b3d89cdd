"""The genetic algorithm of Banar (2018, section 3.4), for any problem with a given fleet."""

from time import monotonic

import numpy as np

from relocd.arrays import Ints
from relocd.errors import InputError
from relocd.planning.parts.problem import Problem, Solution, best_first

# The first two are the thesis's; it names the rates of crossover and mutation but gives no values.
_POPULATION, _GENERATIONS, _CROSSOVER, _MUTATION = 100, 100, 0.8, 0.3

#: For each layer, the seats that its units take. A site has as many seats as it has room.
Genes = list[list[int]]


def solve_genetic(problem: Problem, deadline: float, seed: int) -> Solution:
    if any(layer.count is None for layer in problem.layers):
        raise InputError("--method genetic needs a model with a given number of units; use tabu")
    breeder = _Breeder(problem, np.random.default_rng(seed))
    population = [breeder.random() for _ in range(_POPULATION)]
    merits = problem.merits(breeder.plans(population))
    for _ in range(_GENERATIONS):
        children = breeder.children(population)
        population += children
        merits = np.vstack([merits, problem.merits(breeder.plans(children))])
        fittest = best_first(merits)[:_POPULATION]
        population, merits = [population[each] for each in fittest], merits[fittest]
        if monotonic() > deadline:
            break
    return Solution(None if merits[0, 0] else breeder.plans(population[:1])[0])


class _Breeder:
    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._layers, self._rng, self._slots = problem.layers, rng, len(problem.room)
        self._slot = np.repeat(np.arange(self._slots), problem.room)
        layer = problem.layer_of[self._slot]
        self._seats = [np.flatnonzero(layer == number) for number in range(len(self._layers))]

    def plans(self, population: list[Genes]) -> Ints:
        seats = ([seat for layer in genes for seat in layer] for genes in population)
        return np.array([np.bincount(self._slot[each], minlength=self._slots) for each in seats])

    def random(self) -> Genes:
        return self._mended([[] for _ in self._layers])

    def children(self, population: list[Genes]) -> list[Genes]:
        children = []
        for one, other in self._rng.integers(
            _POPULATION, size=(int(_CROSSOVER * _POPULATION / 2), 2)
        ):
            cuts = [int(self._rng.integers(len(layer) + 1)) for layer in population[one]]
            for left, right in ((one, other), (other, one)):
                layers = zip(population[left], population[right], cuts, strict=True)
                # The rest of both parents stands by, to replace seats that come twice.
                children.append([a[:cut] + b[cut:] + b[:cut] + a[cut:] for a, b, cut in layers])
        for parent in self._rng.integers(_POPULATION, size=int(_MUTATION * _POPULATION)):
            genes = [list(layer) for layer in population[parent]]
            number = self._rng.integers(len(genes))
            if seats := genes[number]:
                seats[self._rng.integers(len(seats))] = int(self._rng.choice(self._seats[number]))
            children.append(genes)
        return [self._mended(genes) for genes in children]

    def _mended(self, genes: Genes) -> Genes:
        """With no seat twice, and filled up by lot."""
        return [
            list(dict.fromkeys(taken + self._rng.permutation(seats).tolist()))[: layer.count]
            for taken, seats, layer in zip(genes, self._seats, self._layers, strict=True)
        ]
