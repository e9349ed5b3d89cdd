"""How long a parked unit usually says nothing, and how far one is trusted after far longer."""

import math
from operator import attrgetter

from msgspec.structs import replace

from relocd.fleet.effects import Effects
from relocd.fleet.state import NEVER, Fleet, Pulse, Unit
from relocd.region.region import Region

#: No unit fades sooner.
LEAST_SILENCE_S = 1800
_TIMES_THE_USUAL = 3
# The usual silence rises fast and falls slowly, so it lies above nearly all that are seen.
_RISE, _FALL = 0.5, 0.01
_CASES_TO_KNOW = 150
# Until then: a unit without GPS is heard at its calls, and may wait some times the mean for one.
_LEAST_GUESS_S, _CALLS_WAITED = 4 * 3600, 2.5
# Trust is gone when the silence has outlasted its limit by this part.
_FADING = 0.25
_MOST_PULSES = 200
_USUAL_S = attrgetter("usual_s")


def channel(feed: str, fixes: bool) -> str:
    """Units with GPS and units without are judged apart, even within one feed."""
    return f"{feed}#fixes" if fixes else feed


def heard(unit: Unit, through: str, fleet: Fleet, out: Effects) -> Unit:
    """The unit after news of it has come through a channel."""
    now, pulses = fleet.now, fleet.pulses
    pulse = pulses.get(through)
    if pulse is None:
        if len(pulses) >= _MOST_PULSES:
            del pulses[min(pulses, key=lambda name: (pulses[name].heard_time, name))]
        pulse = Pulse(now, now)
    elif now - pulse.heard_time > LEAST_SILENCE_S and through.endswith("#fixes"):
        # All GPS was away, which says nothing of any one unit.
        pulse = replace(pulse, back_time=now)
    pulses[through] = Pulse(now, pulse.back_time, pulse.usual_s, pulse.cases)
    # Where parked units send no fixes, it is a status that ends the silence of their GPS.
    own = unit.fix_channel or unit.status_channel
    was_parked = unit.status == "available" and unit.arrival_time < now
    if was_parked and own in pulses and NEVER < unit.heard_time < now:
        pulses[own] = _after_silence(pulses[own], now - unit.heard_time)
    if unit.trust < 1:
        out.coverage_changed |= unit.status == "available"
        out.note("unit heard again", unit=unit.id)
    return replace(unit, heard_time=now, trust=1)


def _after_silence(pulse: Pulse, silent_s: float) -> Pulse:
    step = _RISE if silent_s > pulse.usual_s else _FALL
    usual_s = pulse.usual_s + (silent_s - pulse.usual_s) * step
    return Pulse(pulse.heard_time, pulse.back_time, usual_s, pulse.cases + 1)


def usual_limit_s(unit: Unit, fleet: Fleet) -> float:
    """The silence beyond which the unit's feed has, so far, hardly ever let it go."""
    pulse = fleet.pulses.get(unit.fix_channel or unit.status_channel or "")
    return _TIMES_THE_USUAL * pulse.usual_s if pulse else 0


def least_limit_s(fleet: Fleet) -> float:
    """No unit that has been silent for less can fade."""
    usual_s = min(map(_USUAL_S, fleet.pulses.values())) if fleet.pulses else 0
    return max(_TIMES_THE_USUAL * usual_s, LEAST_SILENCE_S)


def faded(unit: Unit, fleet: Fleet, region: Region, out: Effects) -> Unit:
    """A silent unit, with the trust that it deserves by now."""
    if (trust := _trust_in(unit, fleet, region)) == unit.trust:
        return unit
    if unit.trust == 1:
        out.warn("unit fades", unit=unit.id, silent_s=round(fleet.now - unit.heard_time))
    out.coverage_changed = True
    return replace(unit, trust=trust)


def _trust_in(unit: Unit, fleet: Fleet, region: Region) -> float:
    """In quarters. Only time in which others were heard counts: a dead feed fades nobody."""
    overdue = 0.0
    for name in (unit.fix_channel, unit.status_channel):
        if pulse := fleet.pulses.get(name or ""):
            limit_s = max(_TIMES_THE_USUAL * pulse.usual_s, LEAST_SILENCE_S)
            # The statuses of a fleet with GPS teach nothing, and so their limit stays a guess.
            if pulse.cases < _CASES_TO_KNOW:
                limit_s = max(limit_s, _guess_s(fleet, region))
            limit_s = max(limit_s, usual_limit_s(unit, fleet))
            # Its GPS is missed only while that of others works; its status, while anything comes.
            others = [pulse] if name == unit.fix_channel else fleet.pulses.values()
            silent_s = max(each.heard_time for each in others) - max(
                unit.heard_time, pulse.back_time
            )
            overdue = max(overdue, silent_s / limit_s - 1)
    return max(1 - math.ceil(4 * overdue / _FADING) / 4, 0)


def _guess_s(fleet: Fleet, region: Region) -> float:
    calls_per_day = region.config.workload.calls_per_day or math.inf
    on_duty = sum(unit.status != "off_duty" for unit in fleet.units.values())
    return max(_LEAST_GUESS_S, _CALLS_WAITED * 86400 * on_duty / calls_per_day)
