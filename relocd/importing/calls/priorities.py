"""From an export's priority codes to numbers, of which 1 is the most urgent."""

import numpy as np

from relocd.arrays import Ints
from relocd.errors import InputError
from relocd.importing.calls.responses import Responses
from relocd.importing.report import Report

_FLAG = "--priorities lists the codes, most urgent first, as in --priorities 3+E,2"
_ENOUGH = 30


def priorities_of(responses: Responses, stated: str | None, report: Report) -> Ints:
    """For each row its priority, or 0 where it is unknown."""
    words, label = (
        [word.casefold() for word in responses.words["priority"]],
        responses.labels["priority"],
    )
    used = sorted({words[code] for code in np.unique(label[responses.selected])} - {""})
    if stated:
        levels = enumerate(stated.casefold().split(","), 1)
        ranks = {code.strip(): rank for rank, level in levels for code in level.split("+")}
        if not ranks.keys() & used:
            raise InputError(f"no row has a priority of {stated!r}; see --column priority=NAME")
        if others := [word for word in used if word not in ranks]:
            report.warnings.append(f"{len(others)} priority codes are not in --priorities: unknown")
    elif len(used) <= 20 and all(word.isdecimal() for word in used):
        ranks = {word: rank for rank, word in enumerate(sorted(used, key=int), 1)}
    else:
        report.warnings.append(f"priorities are left out, as their codes are not numbers; {_FLAG}")
        ranks = {}
    priority: Ints = np.array([ranks.get(word, 0) for word in words])[label]
    if not stated and _reversed(responses, priority):
        report.warnings.append(
            f"priorities are left out, as a higher number gets the faster response; {_FLAG}"
        )
        return priority * 0
    return priority


def _reversed(responses: Responses, priority: Ints) -> bool:
    response_s = responses.times["on_scene"] - responses.times["received"]
    known = responses.selected & ~np.isnan(response_s)
    levels = [response_s[known & (priority == rank)] for rank in range(1, priority.max() + 1)]
    medians = [np.median(each) for each in levels if len(each) >= max(_ENOUGH, known.sum() / 20)]
    return bool(medians and medians[0] > 1.1 * medians[-1])
