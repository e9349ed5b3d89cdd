"""What the user has changed in an imported region, when it is imported again."""

from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.digests import changed_since
from relocd.region.tomlfile import read_toml
from relocd.validation.provenance import read_provenance

Key = tuple[str, ...]

# These are laws and spreads, whose keys make sense only together.
_WHOLE = {"on_scene", "handover", "cancelled", "backup", "handling", "turnout"}


class Edits:
    """Of a region with no fit.json, all that is known is what its files say now."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._fit = folder, read_provenance(folder)
        self._theirs = dict(_leaves(read_toml(folder / "region.toml")))
        changed = changed_since(self._fit.digests, folder) if self._fit else []
        self.tables = [name for name in changed if name != "region.toml"]

    @property
    def is_known(self) -> bool:
        return self._fit is not None

    @property
    def has_own_roster(self) -> bool:
        return "units.csv" in self.tables or bool(self._fit and self._fit.has_own_roster)

    def settings(self) -> list[Key]:
        """Those that were changed, added or deleted since the import."""
        written = dict(_leaves(self._fit.settings)) if self._fit else self._theirs
        every = self._theirs | written
        return [key for key in every if self._theirs.get(key) != written.get(key)]

    def kept_in(self, fitted: dict[str, Any], request: Request, report: Report) -> dict[str, Any]:
        """The settings with the edits, but for those that a flag overrules. Each is named."""
        settings, ours, flagged = deepcopy(fitted), dict(_leaves(fitted)), _flagged(request)
        for key in self.settings() if self._fit else self._theirs:
            theirs, name = self._theirs.get(key), ".".join(key)
            if theirs == ours.get(key) or key == ("name",):
                continue
            if self._fit and key not in flagged:
                _put(settings, key, theirs)
                report.say(f"Kept your {name}: {_text(theirs)}, for {_text(ours.get(key))} fitted")
            else:
                report.say(f"Replaced {name}: {_text(theirs)} by {_text(ours.get(key))}")
        delay_s = settings["workload"].get("dispatch_delay_s", 0)
        settings["standards"] |= request.standards_after(delay_s)
        for name in ("week.csv", "demand.csv"):
            if name in self.tables:
                report.warnings.append(
                    f"your edits of {self._folder / name} are not carried over: it is fitted anew"
                )
        if "hospitals.csv" in self.tables and not request.hospitals:
            report.say(
                "Kept your hospitals; `pull` and `handover_s` are fitted anew if they can be"
            )
        if not self._fit and (self._folder / "week.csv").exists():
            report.say("Replaced week.csv, with its call rates and speeds")
        return settings


def _flagged(request: Request) -> set[Key]:
    given = {
        ("timezone",): request.timezone,
        ("standards", "r1_s"): request.r1_s or request.target_s,
        ("standards", "r2_s"): request.r2_s or request.r1_s or request.target_s,
    }
    return {key for key, value in given.items() if value}


def _leaves(table: dict[str, Any], above: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and name not in _WHOLE:
            yield from _leaves(value, (*above, name))
        else:
            yield (*above, name), value


def _put(table: dict[str, Any], key: Key, value: Any) -> None:
    for name in key[:-1]:
        table = table.setdefault(name, {})
    if value is None:
        table.pop(key[-1], None)
    else:
        table[key[-1]] = value


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {each}" for key, each in value.items() if key != "percentiles")
    return "nothing" if value is None else str(value)
