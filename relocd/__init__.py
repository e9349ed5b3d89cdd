"""relocd relocates ambulances as calls come in.

The names in `__all__`, here and in `relocd.planning`, are the public Python API.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relocd.errors import InputError, RelocdError
    from relocd.policies.rules import Rules
    from relocd.region.load import load_region
    from relocd.region.region import Region
    from relocd.simulation.scenario import Scenario
    from relocd.simulation.study import Study, simulate

__all__ = [
    "InputError",
    "Region",
    "RelocdError",
    "Rules",
    "Scenario",
    "Study",
    "load_region",
    "simulate",
]

# Imported on first use, so that the command line starts without numpy and numba.
_HOMES = {
    "InputError": "errors",
    "Region": "region.region",
    "RelocdError": "errors",
    "Rules": "policies.rules",
    "Scenario": "simulation.scenario",
    "Study": "simulation.study",
    "load_region": "region.load",
    "simulate": "simulation.study",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'relocd' has no attribute {name!r}")
    return getattr(importlib.import_module(f"relocd.{_HOMES[name]}"), name)
