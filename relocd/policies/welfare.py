"""What a crew has been through in its shift, and what it has left of it."""

from math import inf

from relocd.fleet.duty import corner_s
from relocd.fleet.state import Unit
from relocd.policies.rules import Rules
from relocd.region.region import Region

#: A crew is to be home so long before its shift ends, which leaves it time to set out.
HOME_EARLY_S = 420
#: Further from the end of a shift than this, the way home is not looked at.
LONGEST_WAY_HOME_S = 2 * 3600
#: A unit that is still on duty so long after the end of its shift is staying on.
SHIFT_END_LAPSES_S = 1800
# A crew that came in more lately is still up.
_ASLEEP_AFTER_S = 600


def shift_left_s(unit: Unit, time: float) -> float:
    """Negative in overtime; infinite if no end is known, or the one known has lapsed."""
    end = unit.shift_end
    return inf if end is None or time - end >= SHIFT_END_LAPSES_S else end - time


def home_of(unit: Unit, region: Region) -> int | None:
    listed = region.roster.get(unit.id)
    return region.sites.index[listed.home] if listed and listed.home else None


def corner_left_s(unit: Unit, time: float, region: Region, rules: Rules) -> float:
    """For how much longer in this shift the crew may stand at posts without facilities."""
    return rules.max_corner_s - corner_s(unit, time, region)


def is_resting(unit: Unit, time: float, region: Region) -> bool:
    """Whether the crew has settled in at a post with facilities; in quiet hours, it sleeps."""
    if unit.post is None or time - unit.arrival_time < _ASLEEP_AFTER_S:
        return False
    return bool(region.sites.facilities[region.sites.index[unit.post]])
