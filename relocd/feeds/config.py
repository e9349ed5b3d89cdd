"""One `[[feeds]]` table of the config, and the preset that it builds on."""

from pathlib import Path
from typing import Any

from msgspec import Struct, to_builtins
from msgspec.structs import replace

from relocd.errors import InputError
from relocd.feeds.bridged import FolderConfig, Name, SqlConfig
from relocd.region.config import NotNegative
from relocd.region.tomlfile import read_toml, shaped

Scalar = str | int | float | bool

#: As `defaults.time`: a message without a time is dated when it arrives.
ARRIVAL = "arrival"

_HERE = Path(__file__).parent
# A wheel carries the presets beside this file; a checkout has them in config/.
PRESETS = _HERE / "presets" if (_HERE / "presets").is_dir() else _HERE.parents[1] / "config/feeds"


class AlsoConfig(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """`[[feeds.also]]`: a further mapping of the same messages. It shares the feed's `values`."""

    each: str | None = None
    only: dict[str, Scalar | list[Scalar]] = {}
    fields: dict[str, str | list[str]] = {}
    defaults: dict[str, Scalar] = {}
    values: dict[str, dict[str, Scalar]] = {}


class FeedConfig(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A key that is left out takes the preset's value."""

    #: A shipped preset, or a file that ends in `.toml`.
    preset: str | None = None
    #: Starts the ids of its events, and the causes of its rejections.
    name: Name | None = None
    topic: str | None = None
    #: The path of a list, each item of which is an event.
    each: str | None = None
    #: The path of an object that holds the unlisted fields under relocd's own names.
    under: str | None = None
    #: `iso`, `unix`, `unix_ms` or a `strptime` pattern; the zone is for times without one.
    time_format: str | None = None
    timezone: str | None = None
    #: Without id and time, the same message again within so long is a duplicate.
    repeat_s: NotNegative | None = None
    #: By path, the values that a message must have there. Others are passed over.
    only: dict[str, Scalar | list[Scalar]] = {}
    #: By field of the event: where it is found, what it is if absent, and what its words mean.
    fields: dict[str, str | list[str]] = {}
    defaults: dict[str, Scalar] = {}
    values: dict[str, dict[str, Scalar]] = {}
    #: By path, a number that a message must not exceed there. Others are passed over.
    at_most: dict[str, float] = {}
    #: In place of a topic: a source that the bridge reads.
    sql: SqlConfig | None = None
    folder: FolderConfig | None = None
    #: The path of the user within whom a device's name is unique, where the unit is a device.
    unit_owner: str | None = None
    #: Over HTTP: the answer to any message that was stored, for a sender that needs a fixed one.
    http_answer: str | None = None
    also: tuple[AlsoConfig, ...] = ()

    @property
    def is_bridged(self) -> bool:
        return bool(self.sql or self.folder)

    @property
    def lists_the_present(self) -> bool:
        """Whether its source shows how things stand, and not what has happened."""
        if self.sql:
            return not self.sql.cursor
        return self.folder is not None and self.folder.holds == "present"


def mappings_of(config: FeedConfig) -> list[FeedConfig]:
    """The feed's own mapping, and then each of `also`."""
    shared: dict[str, Any] = {"time_format": config.time_format, "timezone": config.timezone}
    further = (_overlaid(to_builtins(each), {"values": config.values}) for each in config.also)
    if config.lists_the_present:
        # What is listed holds now, also where its time is blank.
        config = replace(config, defaults={"time": ARRIVAL} | config.defaults)
    return [config, *(FeedConfig(**each, **shared) for each in further)]


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def with_preset(config: FeedConfig) -> FeedConfig:
    if config.preset is None:
        return config
    if config.preset.lower().endswith(".toml"):
        path = Path(config.preset)
    elif config.preset.lower() in preset_names():
        path = PRESETS / f"{config.preset.lower()}.toml"
    else:
        raise InputError(
            f"there is no preset {config.preset!r}; choose from {', '.join(preset_names())}, "
            "or name a .toml file"
        )
    preset = shaped(read_toml(path), FeedConfig, path)
    if preset.preset:
        raise InputError(f"{path}: a preset cannot name another `preset`")
    beneath = {"name": path.stem[:40] or None, **to_builtins(preset)}
    return shaped(_overlaid(to_builtins(config), beneath), FeedConfig, path)


def _overlaid(top: dict[str, Any], beneath: dict[str, Any]) -> dict[str, Any]:
    """The keys on top come first, since the first entry of a `values` table that fits wins."""
    merged = dict(top)
    for key, value in beneath.items():
        if key not in merged:
            merged[key] = value
        elif isinstance(value, dict):
            merged[key] = _overlaid(merged[key], value)
    return merged
