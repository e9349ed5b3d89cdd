"""Whether a standard is lost in a way that somebody should act on.

Many fleets miss their standard for most of the day, and some with every unit free. So it counts as
lost only below a floor: the standard itself, or the cover that is undercut a twentieth of the time.
"""

from relocd.engine.coverage_meter import LEAST_TRUST, CoverageMeter
from relocd.engine.state import Floor, State
from relocd.fleet.effects import Effects
from relocd.fleet.state import Fleet
from relocd.policies.zones import Coverage

_SHARE_OF_TIME = 0.05
# How fast the floor follows: an hour below it lowers it by about this much.
_DRIFT_PER_HOUR = 0.05
# It starts from, and never lies below, this part of the best cover lately seen.
_PART_OF_THE_BEST = 0.6
_RECOVERY = 0.02


def watch_cover(
    state: State, coverage: Coverage, meter: CoverageMeter, hold: bool, out: Effects
) -> None:
    """After a change of the cover. In a backlog, the standards wait for the plan."""
    fleet = state.fleet
    units = fleet.units.values()
    if not units or any(u.status == "available" and u.trust >= LEAST_TRUST for u in units):
        state.no_free_time = None
    elif state.no_free_time is None:
        state.no_free_time = fleet.now
    if not hold:
        state.floors = _floors(state.floors, fleet, coverage, meter, out)


def _floors(
    floors: dict[str, Floor], fleet: Fleet, coverage: Coverage, meter: CoverageMeter, out: Effects
) -> dict[str, Floor]:
    """Each loss and each recovery is told."""
    now, updated = fleet.now, {}
    for standard, covered, required in (
        ("r2", coverage.r2, meter.reachable(fleet)),
        ("alpha", coverage.once, meter.region.standards.alpha),
    ):
        required -= 1e-6
        floor = floors.get(standard) or Floor(required if covered >= required else 0, covered, now)
        hours = min(now - floor.time, 3600) / 3600
        drift = _DRIFT_PER_HOUR * hours * (_SHARE_OF_TIME - (floor.covered < floor.share))
        share = min(max(floor.share + drift, _PART_OF_THE_BEST * covered), required)
        was_lost = floor.lost_time is not None
        is_lost = covered < min(share + _RECOVERY * was_lost, required) and _any_is_away(fleet)
        if is_lost != was_lost:
            out.notices.append(meter.notice(standard, is_lost, fleet))
        lost_time = (floor.lost_time if was_lost else now) if is_lost else None
        updated[standard] = Floor(share, covered, now, lost_time)
    return updated


def _any_is_away(fleet: Fleet) -> bool:
    """With every unit free and heard from, cover is as good as this fleet gives."""
    units = [unit for unit in fleet.units.values() if unit.status != "off_duty"]
    return not units or any(unit.status != "available" or unit.is_bystander for unit in units)
