"""Whether a GPS fix is to be believed."""

import math

from msgspec.structs import replace

from relocd.fleet.state import Fix, Unit
from relocd.region.geo import EARTH_RADIUS_KM
from relocd.region.region import Region

#: An older fix says less about a moving unit than its route does, and is no news of it.
OLDEST_FIX_S = 600
#: A fix that admits to more than this comes from a mast or a guess.
WORST_ACCURACY_M = 500

_FASTEST_FREE_KMH, _FASTEST_ON_CALL_KMH = 140, 200
_SCATTER_KM = 0.25
_FIXES_THAT_CONVINCE = 3
_KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def km_between(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    """Good within a region, and cheap enough for every fix."""
    east = ((lon - other_lon + 180) % 360 - 180) * math.cos(math.radians(lat))
    return math.hypot(lat - other_lat, east) * _KM_PER_DEGREE


def doubted(unit: Unit, fix: Fix, region: Region) -> Unit | None:
    """The unit with the fix set aside, if it cannot have got there and too few others agree."""
    if unit.fix is None or _can_follow(unit.fix, fix, unit, region):
        return None
    agrees = unit.odd_fix is not None and _can_follow(unit.odd_fix, fix, unit, region)
    count = unit.odd_fixes + 1 if agrees else 1
    return None if count >= _FIXES_THAT_CONVINCE else replace(unit, odd_fix=fix, odd_fixes=count)


def with_fix(unit: Unit, fix: Fix, node: int) -> Unit:
    return replace(
        unit,
        lat=fix.lat,
        lon=fix.lon,
        node=node,
        placed_time=fix.time,
        fix_time=fix.time,
        fix=fix,
        odd_fix=None,
        odd_fixes=0,
    )


def _can_follow(earlier: Fix, later: Fix, unit: Unit, region: Region) -> bool:
    km = km_between(earlier.lat, earlier.lon, later.lat, later.lon) - _SCATTER_KM
    if km <= 0:
        return True
    kmh: float = _FASTEST_FREE_KMH if unit.status == "available" else _FASTEST_ON_CALL_KMH
    if (kind := region.config.unit_types.get(unit.type or "")) and kind.flight_kmh:
        kmh = 1.5 * kind.flight_kmh
    return km <= kmh * (later.time - earlier.time + 1) / 3600
