"""The laws of generated calls, and what is assumed of the crews."""

import math
from typing import Any

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.importing.calls.calls import Calls
from relocd.importing.report import Report
from relocd.region.crews import TYPICAL

_FEWEST = 10


def durations_of(calls: Calls, cut: int, report: Report) -> dict[str, Any]:
    """The keys of [workload] that the calls before number `cut` bear out."""
    keys: dict[str, Any] = {}
    said = []
    for name, seconds in (("on_scene", calls.on_scene_s), ("handover", calls.handover_s)):
        if len(known := _known(seconds[:cut])) >= _FEWEST and known.any():
            keys[name] = _weibull(known)
            said.append(f"{name.replace('_', ' ')} {known.mean() / 60:.0f} min")
    if len(known := _known(calls.transport[:cut])) >= _FEWEST:
        keys["transport_share"] = round(float(known.mean()), 3)
        said.append(f"{known.mean():.0%} transported")
    report.say(f"Mean durations: {', '.join(said) or 'not in the log, so the defaults hold'}")
    # A generated call has one further unit at most, so that takes the time of them all.
    further_s = np.bincount(calls.backup_call, calls.backup_s, cut)[:cut].astype(float)
    for name, seconds, line in (
        ("cancelled", _known(calls.cancelled_s[:cut]), "Cancelled: {} of calls, not scored, hold"),
        ("backup", further_s[further_s > 0], "Further units: {} of calls draw and hold"),
    ):
        if seconds.any():
            keys |= {f"{name}_share": round(len(seconds) / cut, 4), name: _weibull(seconds)}
            share = f"{len(seconds) / cut:.1%}"
            report.say(f"{line.format(share)} a unit for {seconds.mean() / 60:.0f} min")
    return keys


def add_priorities(settings: dict[str, Any], priority: Ints) -> None:
    """The shares of the fitted calls' priorities, if they have several."""
    counts = np.bincount(priority)[1:]
    if np.count_nonzero(counts) > 1:
        known = settings.get("priorities", {})
        settings["priorities"] = {
            str(rank): known.get(str(rank), {}) | {"share": float(f"{count / counts.sum():.3g}")}
            for rank, count in enumerate(counts, 1)
            if count
        }


def add_assumed_crews(settings: dict[str, Any], report: Report) -> None:
    """An export does not show how crews take orders, and perfect ones would flatter relocation."""
    if "crews" not in settings:
        keys = ("set_out_s", "refused_share", "ignored_share", "assumed")
        settings["crews"] = {key: getattr(TYPICAL, key) for key in keys}
        report.say(
            f"Crews: assumed to set out for a post after {TYPICAL.set_out_s:g} s, to refuse "
            f"{TYPICAL.refused_share:.0%} of orders and to ignore {TYPICAL.ignored_share:.0%}; "
            "put your own figures in [crews]"
        )


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _weibull(seconds: Floats) -> dict[str, float]:
    """The law with the same mean and, nearly, the same spread."""
    mean_s = float(seconds.mean())
    shape = round(float(np.clip((seconds.std() / mean_s + 1e-3) ** -1.086, 0.3, 20)), 2)
    return {
        "weibull_shape": shape,
        "weibull_scale_s": math.ceil(mean_s / math.gamma(1 + 1 / shape)),
    }
