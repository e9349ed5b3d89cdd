"""Figures in words, the same in the terminal and on the page."""

from collections.abc import Callable

from relocd.policies.wording import minutes
from relocd.simulation.results.intervals import Estimate
from relocd.simulation.study import Study

# The share of calls that wait for a unit.
_OVERLOADED = 0.5


def printable(text: str) -> str:
    """Users' text without anything that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def clock(seconds: float) -> str:
    """A duration as minutes and seconds, such as "7:20"."""
    whole, rest = divmod(abs(round(seconds)), 60)
    return f"{'−' * (round(seconds) < 0)}{whole}:{rest:02}"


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
    text = f"A call is late when its wait for a unit plus the drive is over {limit}"
    if delay_s := config.workload.dispatch_delay_s:
        text += f", after the usual {delay_s:.0f} s until a unit is under way"
        if not any(priority.r1_s for priority in config.priorities.values()):
            text += f": {clock(config.response(None).target_s)} from the call to the scene"
    others = (job.region.config.response(None).target_s for job in study.variants.values())
    if any(target_s != config.response(None).target_s for target_s in others):
        text += ". The compared regions have different targets, and each is held to its own"
    return f"{text}."


def roster_note(study: Study) -> str:
    """A warning if the roster is an import's, or else nothing."""
    proposed = "The roster is proposed by the import; put the service's own in units.csv."
    return proposed * study.region.roster_is_proposed


def compared_with(now: float, before: float, form: Callable[[float], str], baseline: str) -> str:
    """`up from 60 min under home`, so that a cost cannot be read as a saving."""
    if form(now) == form(before):
        return f"the same as under {baseline}"
    return f"{'up' if now > before else 'down'} from {form(before)} under {baseline}"


def verdict(study: Study, policy: str) -> str:
    """What the difference from the baseline comes to, and whether it could be chance."""
    baseline = study.baseline_of(policy)
    change, before = study.difference(policy), study.figures[baseline].late
    if not change.value:
        return f"{policy} was late as often as {baseline}."
    more = "fewer" if change.value < 0 else "more"
    size = f"{abs(change.value) / before:.0%} {more}" if before else more
    text = f"{policy} had {size} late calls than {baseline}"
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
