"""`relocd validate`, step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from relocd.errors import InputError
from relocd.region.digests import changed_since
from relocd.region.region import Region
from relocd.simulation.crew import with_homes
from relocd.simulation.results.standing import Standing
from relocd.validation import staffing
from relocd.validation.causes import likely_causes
from relocd.validation.comparison import Comparison
from relocd.validation.findings import Measurements
from relocd.validation.provenance import Provenance, read_provenance
from relocd.validation.record import Record, read_record
from relocd.validation.trial import play, some_weeks
from relocd.validation.verdict import judge

FORMAT = 1
HELD_OUT = "held-out/calls.csv"
#: More real calls than this are sampled, and fewer are simulated several times.
MOST_CALLS, _WANTED_WITH_ENGINE = 30_000, 7500


@dataclass(frozen=True)
class Validation:
    """The result of `validate`."""

    region: Region
    findings: Measurements
    standing: Standing
    causes: list[str]

    def as_json(self) -> dict[str, Any]:
        found = msgspec.structs.asdict(self.findings)
        pairs = found.pop("by_priority")
        whole = {
            "format": FORMAT,
            "region": self.region.name,
            "verdict": self.standing.verdict,
            "text": self.standing.text,
            "causes": self.causes,
            "recorded": {key: pair.recorded for key, pair in pairs.items()},
            "simulated": {key: pair.simulated for key, pair in pairs.items()},
        }
        return dict(msgspec.to_builtins(whole | found))


def validate(
    region: Region,
    calls: Path | None = None,
    policy: str | None = None,
    as_rostered: bool = False,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Validation:
    """Simulate the held-out calls, or those of another call file, and compare with their record."""
    path = calls or region.folder / HELD_OUT
    if not calls and not path.is_file():
        raise InputError(
            f"{path}: there are no held-out calls; `relocd import calls` writes them, unless "
            "--hold-out is 0. Or name the calls.csv of another import with --calls"
        )
    record = read_record(path, region)
    if not is_timed(record):
        raise InputError(f"{path}: no call has a recorded time to the scene")
    kind = f"calls of {calls.name}" if calls else "held-out calls"
    return validate_on(region, record, kind, policy, as_rostered or bool(calls), on_progress)


def is_timed(record: Record) -> bool:
    """Whether any call can be compared."""
    timed = np.flatnonzero(~np.isnan(record.to_scene_s)).tolist()
    return any(record.calls[number].cancelled_s is None for number in timed)


def validate_on(
    region: Region,
    record: Record,
    kind: str = "held-out calls",
    policy: str | None = None,
    as_rostered: bool = False,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Validation:
    """As `validate`, for a record that is at hand and `is_timed`."""
    region, fit = with_homes(region), read_provenance(region.folder) or Provenance()
    edited = changed_since(fit.digests, region.folder) if fit.digests else []
    policy, path, stints = policy or fit.policy, region.folder / staffing.FILE, []
    # A roster that the user has changed is what they want to see tested.
    if path.is_file() and not as_rostered and "units.csv" not in edited:
        stints = staffing.read_staffing(path, region)
    times = np.array([call.time for call in record.calls])
    record = record.part(some_weeks(times, MOST_CALLS, region))
    wanted = MOST_CALLS if policy == "home" else _WANTED_WITH_ENGINE
    trial = play(region, record.calls, policy, stints, wanted, on_progress)
    compared, rostered = Comparison(region, record, trial), None
    if stints:
        again = play(region, record.calls, policy, (), wanted // 4)
        pairs = Comparison(region, record, again).by_priority()
        rostered = {key: pair.simulated.late for key, pair in pairs.items()}
    findings = Measurements(
        policy,
        *compared.days,
        compared.stamp_s,
        compared.by_priority(),
        compared.curves(),
        compared.by_hour(),
        compared.by_area(),
        compared.by_day(),
        compared.busy_hours(),
        compared.nearest_went(),
        queued=round(float(np.mean(trial.queued_s > 1e-3)), 4),
        late_as_rostered=rostered,
        fitted_late=fit.fitted_late,
    )
    causes = likely_causes(findings, region, edited)
    return Validation(region, findings, judge(findings, causes, kind), causes)
