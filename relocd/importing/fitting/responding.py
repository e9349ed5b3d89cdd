"""How a service responds, as fitted so far, and as the keys of region.toml."""

from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from relocd.importing.fitting.delays import Delays
from relocd.importing.fitting.drive_law import DriveLaw
from relocd.importing.report import Report
from relocd.region.response import Spread
from relocd.simulation.report.words import clock

_KEYS = ("handling", "turnout", "speed", "drive_noise", "far_speed")


@dataclass(frozen=True)
class Responding:
    """All is by `Logbook.groups`. The first group's speed is that of the region's tables."""

    delays: dict[int, Delays]
    handling: dict[int, Spread | None]
    #: Empty where the log does not time its calls.
    laws: dict[int, DriveLaw]
    diverts: bool = True
    #: A factor on the fleet that the log suggests.
    size: float = 1

    @property
    def speed(self) -> float:
        """The factor on the uncalibrated speeds."""
        return 1 / self._law(self._first).pace

    @property
    def delay_s(self) -> int | None:
        """From the call until the unit is under way, for a usual call. None is unknown."""
        if not self.laws and not any(self.handling.values()):
            return None
        return round(sum(spread.median_s for spread in self._spreads(self._first)))

    def put_into(self, settings: dict[str, Any]) -> None:
        """Changes only the tables `workload` and `priorities`, and these by replacing them."""
        if self.delay_s is None:
            return
        usual = self._keys(0 if 0 in self.delays else self._first)
        del usual["speed"]
        settings["workload"] = settings["workload"] | {"dispatch_delay_s": self.delay_s} | usual
        if "priorities" in settings:
            settings["workload"]["diverts"] = self.diverts
            settings["priorities"] = {
                rank: {key: value for key, value in keys.items() if key not in _KEYS}
                | (self._keys(int(rank)) if int(rank) in self.delays else {})
                for rank, keys in settings["priorities"].items()
            }

    def describe(self, report: Report) -> None:
        if self.delay_s is None:
            return
        report.say("Responses, as the median and the time within which 9 in 10 fall:")
        for group in sorted(self.delays, key=lambda group: (group == 0, group)):
            name = f"priority {group}" if group else "other calls" if self._first else "all calls"
            handling, turnout = (
                " and ".join(map(clock, spread.at(np.array([0.5, 0.9]))))
                for spread in self._spreads(group)
            )
            handling = handling if self.handling[group] else "not stamped apart"
            keys = self._keys(group)
            drive = f"; speed ×{keys['speed']:g}, varying by {keys['drive_noise']:.0%}"
            report.say(f"  {name}: handling {handling}; turnout {turnout}{drive * bool(self.laws)}")

    @property
    def _first(self) -> int:
        return next(iter(self.delays))

    def _law(self, group: int) -> DriveLaw:
        return self.laws.get(group) or self.laws.get(self._first) or DriveLaw()

    def _spreads(self, group: int) -> tuple[Spread, Spread]:
        handling = self.handling[group] or Spread.constant(0)
        return handling, self.delays[group].turnout(self._law(group))

    def _keys(self, group: int) -> dict[str, Any]:
        law = self._law(group)
        values = (
            *msgspec.json.decode(msgspec.json.encode(self._spreads(group))),
            round(1 / (law.pace * self.speed), 3),
            round(law.noise, 2),
            round(law.far_speed, 2),
        )
        return dict(zip(_KEYS, values, strict=True))
