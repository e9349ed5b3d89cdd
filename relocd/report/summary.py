"""The findings in a few lines for a terminal."""

from collections.abc import Iterator

from relocd.region.region import Region
from relocd.replay.sentences import clock, counted
from relocd.report.findings import Findings


def summary(found: Findings, region: Region) -> Iterator[str]:
    yield f"{found.region}, {clock(found.start, region.zone)} to {clock(found.end, region.zone)}"
    if calls := found.calls:
        yield f"  Late    {calls.late:.1%} of {counted(calls.calls, 'call')}"
    yield f"  No free unit for {found.cover.no_free_unit_min:,.0f} min"
    orders = [f"{n:,} {result.replace('_', ' ')}" for result, n in found.orders.items() if n]
    if found.shadow_orders:
        orders.append(f"{found.shadow_orders:,} in shadow")
    yield f"  Orders  {', '.join(orders) or 'none'}"
    if trial := found.trial:
        yield f"  Simulated on the trial's calls: {trial.expected.verdict}"
        if not trial.matches_record:
            simulated, recorded = trial.expected.late_today, trial.recorded_late
            yield f"  Do not decide on it: {simulated:.1%} late simulated, {recorded:.1%} recorded."
