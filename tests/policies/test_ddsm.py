import itertools

import numpy as np
import pytest

from relocd.policies.ddsm.exact import BACKENDS, solve_exact
from relocd.policies.ddsm.model import SCALE, CoverLayer, DdsmModel, merit
from relocd.policies.ddsm.tabu import solve_tabu
from relocd.policies.zones import Zones
from tests.support.desk import Desk, moves
from tests.support.towns import strip


def random_model(seed):
    """Up to four units of two kinds, five sites, and now and then a district."""
    dice = np.random.default_rng(seed)
    units, sites, points = int(dice.integers(1, 5)), 5, 12
    seconds, share = dice.random((2 * sites, points)), dice.dirichlet(np.ones(points))
    start, counted = dice.permutation(2 * sites)[:units] % sites, dice.random(units) < 0.75
    allowed, penalty = dice.random((units, sites)) < 0.8, dice.integers(1, 9000, (units, sites))
    allowed[np.arange(units), start] = True
    penalty[counted, start[counted]] = 0
    return DdsmModel(
        CoverLayer.of(Zones(seconds < 0.35, share)),
        CoverLayer.of(Zones(seconds < dice.uniform(0.4, 0.95), share)),
        int(dice.uniform(0.2, 0.9) * SCALE),
        dice.integers(0, 2, units) * sites,
        start,
        counted,
        allowed,
        penalty,
        np.maximum(dice.integers(1, 3, sites), np.bincount(start, minlength=sites)),
        dice.integers(0, 2, sites),
        np.array([0, 2 * (seed % 4 == 0)]),
        int(dice.integers(1, 6)),
    )


def is_feasible(model, sites):
    return (
        all(model.allowed[unit, site] for unit, site in enumerate(sites))
        and all(list(sites).count(site) <= room for site, room in enumerate(model.room))
        and sum(model.counted & (model.start != sites)) <= model.max_moves
    )


def by_the_paper(model, sites):
    """The model's goals in plain loops, apart from the code under test."""

    def weight_with(layer, least):
        return sum(
            int(weight)
            for zone, weight in enumerate(layer.weight)
            if sum(int(layer.covers[slot, zone]) for slot in model.first_slot + sites) >= least
        )

    return (
        min(sum(model.district[site] == 1 for site in sites) - model.least[1], 0),
        weight_with(model.far, 1) - weight_with(model.far, 0),
        min(weight_with(model.near, 1) - model.required, 0),
        weight_with(model.near, 2) - sum(model.penalty[u, site] for u, site in enumerate(sites)),
    )


def brute_force(model):
    plans = map(np.array, itertools.product(range(len(model.room)), repeat=len(model.start)))
    return max(by_the_paper(model, sites) for sites in plans if is_feasible(model, sites))


@pytest.mark.parametrize("seed", range(60))
def test_both_solvers_find_what_brute_force_finds(seed):
    model = random_model(seed)
    best = brute_force(model)
    for sites in (solve_tabu(model), solve_exact(model, BACKENDS[seed % 3]).sites):
        assert is_feasible(model, sites)
        assert by_the_paper(model, sites) == tuple(merit(model, sites)) == best


def test_five_units_move_up_in_a_chain_where_none_may_drive_further():
    """Each site alone covers its zone. Site 5 is bare, and only site 0 has a unit to spare."""
    start, sites = np.array([0, *range(5), *range(6, 30)]), np.arange(30)
    layer = CoverLayer.of(Zones(np.eye(30, dtype=bool), np.full(30, 1 / 30)))
    allowed = abs(start[:, None] - sites) <= 1
    penalty, none = (start[:, None] != sites) * 100, np.zeros(30, int)
    model = DdsmModel(
        *(layer, layer, 0, none, start, np.ones(30, bool), allowed, penalty),
        *(np.full(30, 2), none, np.array([0]), 5),
    )
    assert sorted(solve_tabu(model)) == sites.tolist()
    assert (solve_tabu(model._replace(max_moves=4)) == start).all()


@pytest.mark.parametrize("solver", ["tabu", "exact"])
@pytest.mark.parametrize(
    ("standards", "posts"),
    [
        ({"r2_s": 900, "alpha": 0.4}, ["A", "A"]),
        ({"r2_s": 900, "alpha": 0.7}, ["A", "B"]),
        ({"r2_s": 300, "alpha": 0.7}, ["A", "C"]),
    ],
    ids=["double cover once the standards are met", "alpha before it", "r2 before alpha"],
)
def test_the_goals_come_in_order(tmp_path, solver, standards, posts):
    desk = Desk(
        strip(tmp_path, standards={"r1_s": 150, **standards}), solver=solver, max_trip_s=1200
    )
    desk.roll_call(U1="D", U2="D")
    assert sorted(desk.unit(unit).post for unit in ("U1", "U2")) == posts


def test_the_moves_in_one_decision_are_capped(tmp_path):
    desk = Desk(strip(tmp_path, sites={"D": {"capacity": 4}}), max_moves=2)
    assert len(desk.roll_call(U1="D", U2="D", U3="D", U4="D").issued) == 2


def test_of_two_equal_units_the_one_moved_less_goes(tmp_path):
    region = strip(tmp_path, weights=(50, 50), standards={"r1_s": 150, "r2_s": 900, "alpha": 1})
    desk, movers = Desk(region), []
    for _ in range(4):
        movers += moves(desk.roll_call(U1="A", U2="A"))
        desk.wait(3600)
    assert sorted(movers[:2]) == sorted(movers[2:]) == ["U1", "U2"]
