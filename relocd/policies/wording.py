"""What an order buys, in figures, for those who look into it afterwards."""

from relocd.policies.zones import Coverage
from relocd.region.region import Region


def minutes(seconds: float) -> str:
    """A duration as it is spoken, such as "7 min 20 s"."""
    whole, rest = divmod(round(seconds), 60)
    return f"{whole} min {rest} s" if whole and rest else f"{whole} min" if whole else f"{rest} s"


def change(before: float, after: float) -> str:
    """Two shares, with as many decimals as it takes to tell them apart."""
    digits = next((d for d in (1, 2, 3) if f"{before:.{d}%}" != f"{after:.{d}%}"), 1)
    return f"from {before:.{digits}%} to {after:.{digits}%}"


def forecast_gain(before: float, after: float, region: Region) -> str:
    subject = f"the chance of reaching a call within {_radii(region)[0]} in the next half hour"
    if abs(after - before) < 1e-5:
        return f"{subject} stays at {after:.1%}."
    return f"{subject} goes {change(before, after)}."


def _radii(region: Region) -> tuple[str, str]:
    if region.config.priorities or any(kind.r1_s for kind in region.config.unit_types.values()):
        return "its target", "its outer limit"
    return minutes(region.standards.r1_s), minutes(region.standards.r2_s)


def coverage_gain(before: Coverage, after: Coverage, region: Region) -> str:
    r1, r2 = _radii(region)
    measures = [
        (f"demand with a unit within {r1}", before.once, after.once),
        (f"within {r2}", before.r2, after.r2),
        (f"with two within {r1}", before.twice, after.twice),
    ]
    if before.once == after.once:
        measures[1] = (f"demand with a unit within {r2}", before.r2, after.r2)
        measures[2] = (f"demand with two units within {r1}", before.twice, after.twice)
    if not (changed := [measure for measure in measures if measure[1] != measure[2]]):
        return f"demand with a unit within {r1} stays at {after.once:.1%}."
    parts = [f"{what} goes {change(was, now)}" for what, was, now in changed]
    return "; ".join(parts) + "."
