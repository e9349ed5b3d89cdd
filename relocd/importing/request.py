"""What both importers are asked for."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relocd.errors import InputError
from relocd.importing.report import Report
from relocd.region.config import FORMAT, RegionConfig
from relocd.region.tomlfile import shaped

DEFAULT_R1_S = 480
DEFAULT_KMH = 45


def name_of(folder: Path) -> str:
    return re.sub(r"[^\w-]+", "-", folder.resolve().name).strip("-")[:64] or "region"


@dataclass(frozen=True)
class Request:
    """The flags that `import osm` and `import calls` share."""

    out: Path
    force: bool = False
    name: str | None = None
    timezone: str | None = None
    stations: Path | None = None
    hospitals: Path | None = None
    r1_s: float | None = None
    r2_s: float | None = None
    #: From the call to the scene. It sets r1 once a log has shown the delay.
    target_s: float | None = None
    units: int | None = None
    encoding: str | None = None
    crs: str | None = None
    #: Of "calls", "stations" and "hospitals", those whose two coordinates are exchanged.
    swap: tuple[str, ...] = ()

    def settings(self, base: dict[str, Any], report: Report) -> dict[str, Any]:
        """The keys of region.toml: the flags, over those of a region that is built on."""
        travel = {"emergency_kmh": DEFAULT_KMH}
        settings = {"format": FORMAT, "name": name_of(self.out), "travel": travel} | base
        if self.name:
            settings["name"] = "-".join(self.name.split())
        if self.timezone:
            settings["timezone"] = self.timezone
        standards = {"alpha": 0.95} | base.get("standards", {})
        r1_s = self.r1_s or standards.get("r1_s", DEFAULT_R1_S)
        r2_s = self.r2_s or (2 * r1_s if self.r1_s else standards.get("r2_s", 2 * r1_s))
        settings["standards"] = standards | {"r1_s": r1_s, "r2_s": r2_s}
        if not (self.r1_s or self.target_s or base):
            report.say(f"Standards: r1 {r1_s:g} s and r2 {r2_s:g} s are proposals; set --r1, --r2")
        # With a target, r1 is not yet known, so r2 cannot yet be held against it.
        pending = {"standards": {"r1_s": 1, "r2_s": r2_s}} if self.target_s else {}
        shaped(settings | pending, RegionConfig, "the flags")
        return settings

    def standards_after(self, delay_s: float) -> dict[str, float]:
        """The drives that the target, and twice the target, leave. None without a target."""
        if self.target_s is None:
            return {}
        r1_s = self.target_s - delay_s
        if not r1_s > 0:
            raise InputError(f"--target leaves no time to drive: the delay alone is {delay_s:g} s")
        if self.r2_s and self.r2_s < r1_s:
            raise InputError(f"--r2 is less than the r1 of {r1_s:g} s that --target leaves")
        return {"r1_s": r1_s, "r2_s": self.r2_s or r1_s + self.target_s}
