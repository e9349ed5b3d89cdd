"""How fast calls come and go: first as `[workload]` says, then as the events show."""

import math
from functools import reduce

from msgspec import Struct
from msgspec.structs import replace

from relocd.fleet.events import ON_CALL
from relocd.fleet.state import Unit
from relocd.region.region import Region

# Each mean follows about so many of its latest cases.
_MEMORY = 200
# A longer stage is a status that somebody forgot to send.
_LONGEST_STAGE_S = 4 * 3600
_LEAST_DELAY_S = 20
_MOST_DAWDLES, _LEAST_DAWDLE_S = 3, 10


class Mean(Struct, frozen=True):
    """A running mean and spread that forgets slowly. Its first values count as a few cases."""

    value: float
    variance: float = 0
    cases: int = 5

    def after(self, case: float) -> "Mean":
        cases = min(self.cases + 1, _MEMORY)
        off = case - self.value
        variance = (1 - 1 / cases) * (self.variance + off * off / cases)
        return Mean(self.value + off / cases, variance, cases)


class Pace(Struct, frozen=True):
    """Mean lengths of a call's stages, in seconds, and the share of patients carried."""

    dispatched: Mean = Mean(400, 200**2)
    on_scene: Mean = Mean(900, 900**2)
    transporting: Mean = Mean(700, 350**2)
    at_hospital: Mean = Mean(1500, 800**2)
    carried: Mean = Mean(0.7)
    #: Between two dispatches, at a call rate factor of 1. None until something is known.
    gap: Mean | None = None
    last_dispatch_time: float | None = None
    #: From an order until a parked crew sets out, and the share of orders that crews carry out.
    set_out: Mean = Mean(0, cases=1)
    goes: Mean = Mean(1, cases=20)
    #: Of parked crews that did go, the share seen standing after `slow_s`; and for how much longer.
    slow_share: Mean = Mean(0, cases=0)
    dawdle: Mean = Mean(20)

    @property
    def set_out_s(self) -> float:
        """A few seconds are the grain of the map, and no delay."""
        return self.set_out.value if self.set_out.value >= _LEAST_DELAY_S else 0

    @property
    def slow_s(self) -> float:
        """About one crew in fifteen takes longer than this to set out."""
        return self.set_out.value + 1.5 * math.sqrt(self.set_out.variance)

    def wait_outlasted_by(self, share: float) -> float:
        """The wait that so small a share of the crews outlast, if dawdles are exponential.

        It is a dawdle beyond `slow_s` at least, or crews that grow slower would never be seen.
        """
        dawdles = math.log(max(self.slow_share.value / share, math.e))
        return self.slow_s + dawdles * self.dawdle.value

    @classmethod
    def expected(cls, region: Region) -> "Pace":
        load = region.config.workload
        stages = {}
        for name, law in (("on_scene", load.on_scene), ("at_hospital", load.handover)):
            first, second = (law.scale_s**k * math.gamma(1 + k / law.shape) for k in (1, 2))
            stages[name] = Mean(first, second - first**2, 20)
        gap = Mean(86400 / load.calls_per_day, cases=20) if load.calls_per_day else None
        crews = region.config.crews
        stages["set_out"] = Mean(crews.set_out_s, cases=5 if crews.set_out_s else 1)
        stages["goes"] = Mean(1 - crews.refused_share - crews.ignored_share, cases=20)
        return replace(cls(), carried=Mean(load.transport_share, cases=20), gap=gap, **stages)

    def after(self, before: Unit, after: Unit, region: Region) -> "Pace":
        """With what one change of status has shown."""
        changes: dict[str, object] = {}
        took_s = after.since - before.since
        if before.status in ON_CALL and 0 < took_s < _LONGEST_STAGE_S:
            changes[before.status] = getattr(self, before.status).after(took_s)
        if before.status == "on_scene":
            changes["carried"] = self.carried.after(after.status in ("transporting", "at_hospital"))
        if after.status == "dispatched":
            changes["last_dispatch_time"] = after.since
            gap_s = after.since - (self.last_dispatch_time or -math.inf)
            if 0 <= gap_s < 86400:
                gap_s *= region.call_rate_at(after.since)
                changes["gap"] = self.gap.after(gap_s) if self.gap else Mean(gap_s, cases=1)
        return replace(self, **changes)

    def after_orders(
        self, went: list[bool], set_outs_s: list[float], waits_s: list[float]
    ) -> "Pace":
        """With what crews were seen to do."""
        beyond_s = [wait_s - self.slow_s for wait_s in waits_s]
        return replace(
            self,
            goes=reduce(Mean.after, went, self.goes),
            set_out=reduce(Mean.after, set_outs_s, self.set_out),
            slow_share=reduce(Mean.after, [each > 0 for each in beyond_s], self.slow_share),
            dawdle=reduce(_after_dawdle, [each for each in beyond_s if each > 0], self.dawdle),
        )


def _after_dawdle(dawdle: Mean, seconds: float) -> Mean:
    """A straggler says little of the others, and counts as a few usual dawdles."""
    return dawdle.after(min(seconds, _MOST_DAWDLES * max(dawdle.value, _LEAST_DAWDLE_S)))
