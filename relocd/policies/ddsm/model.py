"""The Dynamic Double Standard Model of Gendreau, Laporte and Semet (2001).

As in section 6 of Brotcorne, Laporte and Semet, "Ambulance location and relocation models":

    maximise    Σ d_i x²_i − Σ M_jℓ y_jℓ
    subject to  every i has a unit within r2
                Σ d_i x¹_i ≥ α Σ d_i
                x¹_i + x²_i ≤ the units within r1 of i, and x²_i ≤ x¹_i
                each unit ℓ takes one allowed site j, and no site exceeds its capacity

We add a cap on the moves. Where the two standards cannot be met, the plan that comes closest
wins: first on r2, then on α. Districts that lack units come before both.
"""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Ints
from relocd.policies.districts import missing_units
from relocd.policies.zones import Zones

#: All demand. Whole numbers make both solvers agree exactly on what is better.
SCALE = 100_000


class CoverLayer(NamedTuple):
    """The zones of one radius."""

    #: [slot, zone]
    covers: Bools
    weight: Ints
    #: [zone, slot] the zone's weight where the slot covers it.
    offers: Ints
    total: int

    @classmethod
    def of(cls, zones: Zones) -> "CoverLayer":
        weight = np.maximum(np.rint(zones.share * SCALE), 1).astype(np.int32)
        offers = np.ascontiguousarray((zones.covers * weight).T)
        return cls(zones.covers, weight, offers, int(weight.sum()))


class DdsmModel(NamedTuple):
    near: CoverLayer
    far: CoverLayer
    #: α × all demand.
    required: int
    #: [unit] its kind's first slot, its site before the plan, and whether a change is a move.
    first_slot: Ints
    start: Ints
    counted: Bools
    #: [unit, site]
    allowed: Bools
    penalty: Ints
    #: [site]
    room: Ints
    district: Ints
    #: [district]
    least: Ints
    max_moves: int


class Merit(NamedTuple):
    """Compares as the model does: the greater the better. The first three are 0 when met."""

    districts: int
    r2: int
    alpha: int
    objective: int


def merit(model: DdsmModel, sites: Ints) -> Merit:
    slots = model.first_slot + sites
    near = model.near.covers[slots].sum(axis=0)
    penalties = model.penalty[np.arange(len(sites)), sites].sum()
    return Merit(
        -int(missing_units(model.district, model.least, sites).clip(0).sum()),
        -int(model.far.weight[~model.far.covers[slots].any(axis=0)].sum()),
        min(int(model.near.weight[near > 0].sum()) - model.required, 0),
        int(model.near.weight[near > 1].sum() - penalties),
    )
