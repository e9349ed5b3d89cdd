"""Figures in words, the same in the terminal and on the page."""

from relocd.policies.wording import minutes
from relocd.simulation.intervals import Estimate
from relocd.simulation.study import Study

# The share of calls that wait for a unit.
_OVERLOADED = 0.5


def printable(text: str) -> str:
    """Users' text without anything that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def clock(seconds: float) -> str:
    """A duration as minutes and seconds, such as "7:20"."""
    whole, rest = divmod(round(seconds), 60)
    return f"{whole}:{rest:02}"


def with_margin(estimate: Estimate, scale: float = 1, digits: int = 1) -> str:
    text = f"{estimate.value * scale:+.{digits}f}".replace("-", "−")
    if estimate.high is None:
        return text
    return f"{text} ± {(estimate.high - estimate.value) * scale:.{digits}f}"


def extent(study: Study) -> str:
    """`40 simulated days, 7,683 calls`."""
    days, calls = round(study.scenario.days, 1), study.figures[study.baseline].calls
    times = f"{study.replications} × " if study.replications > 1 else ""
    return f"{times}{days:g} simulated day{'s' * (days != 1)}, {calls:,} call{'s' * (calls != 1)}"


def meaning_of_late(study: Study) -> str:
    config = study.region.config
    limit = minutes(config.standards.r1_s)
    if any(priority.r1_s for priority in config.priorities.values()):
        limit = "the target of its priority"
    return f"A call is late when its wait for a unit plus the drive is over {limit}."


def verdict(study: Study, policy: str) -> str:
    """What the difference from the baseline comes to, and whether it could be chance."""
    change, before = study.difference(policy), study.figures[study.baseline].late
    if not change.value:
        return f"{policy} was late as often as {study.baseline}."
    more = "fewer" if change.value < 0 else "more"
    size = f"{abs(change.value) / before:.0%} {more}" if before else more
    text = f"{policy} had {size} late calls than {study.baseline}"
    if change.low is None or change.high is None:
        return f"{text}; the run is too short to tell that from chance."
    if change.low <= 0 <= change.high:
        return f"{text}, which may be chance; run it longer."
    if not before:
        return f"{text}."
    least, most = sorted(abs(end) / before for end in (change.low, change.high))
    return f"{text} (95% interval: {least:.0%} to {most:.0%})."


def overload(study: Study) -> str:
    """A warning if the fleet cannot keep up, or else nothing."""
    queued = study.figures[study.baseline].queued
    if queued < _OVERLOADED:
        return ""
    return f"{queued:.0%} of calls had to wait for a unit: posts cannot make up for so few units."


def best_policy(study: Study) -> str | None:
    """The one with the fewest late calls, of those beside the baseline."""
    others = list(study.figures)[1:]
    return min(others, key=lambda policy: study.figures[policy].late, default=None)
