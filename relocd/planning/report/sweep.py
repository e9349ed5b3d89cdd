"""One model at each size of the fleet."""

import re
from typing import Any

from relocd.errors import InputError
from relocd.planning.defaults import ResolvedOptions
from relocd.planning.inputs import ModelInputs
from relocd.planning.models import model_named
from relocd.planning.options import Options
from relocd.planning.plans import plan
from relocd.planning.report.review import Review, review
from relocd.region.region import Region


def sizes_in(text: str) -> range:
    found = re.fullmatch(r"(\d{1,3})\s*(?:\.\.|[-:])\s*(\d{1,3})(?::(\d{1,3}))?", text.strip())
    first, last, step = map(int, found.groups("1")) if found else (0, 0, 0)
    if not (0 < first <= last and step):
        raise InputError(f"--sweep is {text!r}, not like 10-20, or 10-50:5 for every fifth")
    return range(first, last + 1, step)


def sweep(model: str, region: Region, sizes: range, given: Options, **how: Any) -> list[Review]:
    """The calls stay the same as the fleet grows, so each unit is less busy."""
    if not {"units", "aircraft"} & set(model_named(model).options):
        raise InputError(f"{model} chooses the size of the fleet itself, so there is none to sweep")
    usual: Options = {
        "units": len(ModelInputs(region).at_once) or sizes[len(sizes) // 2],
        **given,
    }
    same: Options = {**given, "load": ResolvedOptions(ModelInputs(region), usual)["load"]}
    same.pop("busy", None)
    if "units" not in model_named(model).options:
        same.pop("aircraft", None)
    at_each: list[Options] = [{**same, "units": size} for size in sizes]
    return [review(region, plan(model, region, **how, **each), each, "larson") for each in at_each]
