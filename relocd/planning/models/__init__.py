"""Every model, under the question that it answers.

A model is a function of `ModelInputs` and of options, which it gets by the names of its parameters.
It returns a `Problem`, or several that have nothing to do with one another.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from relocd.errors import InputError
from relocd.planning.models import (
    compliance,
    covering,
    distance,
    expected,
    partial,
    queueing,
    reliable,
    two_types,
    valencia,
)
from relocd.planning.parts.problem import Problem


@dataclass(frozen=True)
class Model:
    build: Callable[..., Problem | list[Problem]]
    summary: str
    #: What the objective counts.
    counts: str
    #: The tier whose standard is r2, unless its type has one of its own.
    slower_tier: str = "advanced"

    @property
    def name(self) -> str:
        return self.build.__name__.replace("_", "-")

    @property
    def options(self) -> list[str]:
        return list(inspect.signature(self.build).parameters)[1:]


_COVERED, _EXPECTED = "demand covered", "expected demand covered"
_TWICE, _RELIABLY = "demand covered twice", "demand covered reliably"
_SECONDS = "weight × seconds"

QUESTIONS = {
    "How few units or sites will do?": [
        Model(covering.lscp, "the cheapest sites that reach every point", "cost of the sites"),
        Model(covering.hosc, "the fewest sites, then the most points with a backup", "sites"),
        Model(
            partial.cooperative_lscp, "the fewest sites, if distant ones help each other", "sites"
        ),
        Model(reliable.qplscp, "the fewest units for a free one near every point", "units"),
        Model(reliable.rel_p, "the same at least cost, by a cautious bound", "cost of the units"),
        Model(
            queueing.dacl, "the fewest units in each part of the week", "units, over all periods"
        ),
    ],
    "Where does a given fleet reach most people in time?": [
        Model(covering.mclp, "the most demand within r1", _COVERED),
        Model(partial.gradual, "cover that fades between r1 and r2", _COVERED),
        Model(partial.gradual_random, "the same, if people's standards vary", _EXPECTED),
        Model(partial.cooperative_mclp, "distant units help each other", _COVERED),
        Model(
            partial.survival, "the most survivors of cardiac arrest", "demand × chance of survival"
        ),
    ],
    "Where does it leave a second unit near?": [
        Model(covering.dsm, "double cover, with all within r2 and α within r1", _TWICE),
        Model(
            covering.dsm_soft,
            "the same with penalties, and an even workload",
            f"{_TWICE}, less penalties",
        ),
        Model(covering.daskin_stern, "the most demand, then the most points twice", _COVERED),
        Model(covering.bacop1, "double cover, with every point covered once", _TWICE),
        Model(covering.bacop2, "a blend of single and double cover", "blended demand covered"),
        Model(
            covering.multi_level,
            "several standards, each with its number of units",
            "worth × demand covered",
        ),
    ],
    "Where does it do best, given that units are often busy?": [
        Model(expected.mexclp, "the most demand that finds a free unit within r1", _EXPECTED),
        Model(expected.amexclp, "the same, as units tend to be busy together", _EXPECTED),
        Model(queueing.hypercube_mexclp, "the same with each unit's own workload", _EXPECTED),
        Model(expected.lr_mexclp, "the same, as some neighbourhoods are busier", _EXPECTED),
        Model(expected.goldberg, "the same, as travel times vary", _EXPECTED),
        Model(expected.timexclp, "the same for each part of the week", _EXPECTED),
        Model(reliable.malp1, "the most demand served with a given reliability", _RELIABLY),
        Model(reliable.malp2, "the same with local loads", _RELIABLY),
        Model(reliable.q_malp, "the same with local queues", _RELIABLY),
        Model(queueing.emalp, "the same with each unit's own workload", _RELIABLY),
    ],
    "Where are the drives shortest?": [
        Model(distance.p_median, "on average", _SECONDS),
        Model(distance.p_center, "at worst", "seconds"),
    ],
    "Where do units of two types go?": [
        Model(two_types.team, "the most demand reached by both, based in pairs", _COVERED),
        Model(two_types.fleet, "the same from a limited number of stations", _COVERED),
        Model(two_types.two_tier, "advanced and basic units that may be busy", _EXPECTED),
        Model(
            valencia.valencia,
            "advanced first, then basic, with limits by district",
            "demand uncovered, with overlaps counted twice",
            "basic",
        ),
        Model(distance.air, "helicopters, for the shortest flights", _SECONDS),
        Model(distance.air_ground, "helicopters and ambulances together", _SECONDS),
        Model(distance.ground_first, "the same, flying only where no drive is in time", _SECONDS),
    ],
    "Where should the free units stand as others are called out?": [
        Model(compliance.mecrp, "a compliance table for the `table` policy", _EXPECTED),
    ],
}
MODELS = {model.name: model for models in QUESTIONS.values() for model in models}


def model_named(name: str) -> Model:
    """Raises `InputError` if there is none of that name."""
    if model := MODELS.get(name.lower().replace("_", "-")):
        return model
    hint = "".join(
        f"did you mean {near!r}? " for near in get_close_matches(name.lower(), MODELS, 1)
    )
    raise InputError(f"there is no model {name!r}; {hint}`relocd plan` lists them")
