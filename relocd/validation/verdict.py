"""Whether the simulation matches the record, in plain words."""

from collections.abc import Iterator

from relocd.simulation.report.words import clock
from relocd.simulation.results.standing import Standing, Verdict
from relocd.validation.findings import FEWEST_CALLS, Measurements, calls_named

#: The gaps in the share of late calls up to which it matches, and is close.
MATCHING, CLOSE = 0.03, 0.06
#: Of the recorded value: for the median and the 90th percentile, and for busy hours.
TIME_SHARE, BUSY_SHARE = 0.15, 0.05

_OPENINGS: dict[Verdict, str] = {
    "matches": "The simulation matches the record",
    "close": "The simulation is close to the record, but does not match it,",
    "too_few_calls": "It cannot be told whether the simulation matches the record",
    "differs": "The simulation does not match the record",
}


def judge(found: Measurements, causes: list[str], kind: str) -> Standing:
    """`kind` says what calls they were, as in "held-out calls"."""
    calls = found.by_priority["all"].recorded.calls
    if not found.main:
        text = f"Not validated: {calls} {kind} are too few to judge by, as it takes {FEWEST_CALLS}."
        return Standing("too_few_calls", text, found.policy)
    misses, gap = list(_misses(found)), max(abs(pair.gap) for pair in found.main.values())
    verdict: Verdict = "differs" if misses or gap > CLOSE else "close"
    if not misses and gap <= MATCHING:
        verdict = "matches"
    elif verdict == "differs" and not misses and is_chance(found):
        verdict = "too_few_calls"
    shares = "; ".join(
        f"{calls_named(key)} {pair.simulated.late:.1%} against {pair.recorded.late:.1%}"
        for key, pair in found.main.items()
    )
    sentences = [
        f"{_OPENINGS[verdict]} on {calls:,} {kind}, under {found.policy}.",
        f"Late, simulated against recorded: {shares}.",
        *misses,
    ]
    if (chance := 2 * max(pair.chance for pair in found.main.values())) > MATCHING:
        sentences.append(f"With so few calls, chance alone can make {100 * chance:.0f} points.")
    if found.late_as_rostered:
        sentences.append(
            "That is with the units that worked on those days; with the weekly roster, "
            f"{found.late_as_rostered['all']:.1%} of all calls are late against "
            f"{found.by_priority['all'].recorded.late:.1%}."
        )
    if verdict != "matches" and causes:
        sentences.append(f"Likely cause: {causes[0]}")
    if verdict == "differs":
        sentences.append("Do not rely on its figures.")
    return Standing(verdict, " ".join(sentences), found.policy)


def is_chance(found: Measurements) -> bool:
    """Whether so few calls can explain every gap in the late shares."""
    return all(abs(pair.gap) <= max(2 * pair.chance, MATCHING) for pair in found.main.values())


def _misses(found: Measurements) -> Iterator[str]:
    for key, pair in found.main.items():
        for name, field in (("median", "median_s"), ("90th percentile", "p90_s")):
            recorded, simulated = getattr(pair.recorded, field), getattr(pair.simulated, field)
            if abs(simulated - recorded) > max(TIME_SHARE * recorded, found.stamp_s):
                times = f"{clock(simulated)} against {clock(recorded)}"
                yield f"The {name} of {calls_named(key)} is {times}."
    busy = found.busy_hours
    if busy and abs(busy.simulated - busy.recorded) > BUSY_SHARE * busy.recorded:
        yield f"Units are busy for {busy.simulated:,.0f} hours against {busy.recorded:,.0f}."
