"""The daemon's settings. A flag beats a `RELOCD_*` variable, which beats the config file."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from relocd.errors import InputError
from relocd.policies.registry import DEFAULT_POLICY
from relocd.policies.rules import Mode, Rules
from relocd.region.config import Positive
from relocd.region.tomlfile import read_toml, shaped


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    region: str
    #: Left out, each is an embedded server whose files are in `data_dir`.
    mqtt: str | None = None
    redis: str | None = None
    data_dir: str | None = None
    policy: str = DEFAULT_POLICY
    mode: Mode = "live"
    clock: Literal["wall", "events"] = "wall"
    http: str = "127.0.0.1:8470"
    workers: Annotated[int, Meta(ge=1, le=256)] = min(os.cpu_count() or 1, 4)
    #: How long a plan may take before the fallback answers.
    deadline_s: Positive = 2
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    #: The console's tokens (read them with `secret`), and its background map.
    view_token: str | None = None
    view_token_file: str | None = None
    act_token: str | None = None
    act_token_file: str | None = None
    tile_url: str | None = None
    tile_attribution: str | None = None
    rules: Rules = field(default_factory=Rules)

    def secret(self, name: str) -> str | None:
        """A password or token, from the file at `<name>_file` if there is one."""
        if not (path := getattr(self, f"{name}_file")):
            return getattr(self, name) or None
        try:
            secret = Path(path).read_text(encoding="utf-8-sig").strip("\r\n")
        except OSError as error:
            raise InputError(f"{path} (`{name}_file`): {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"{path} (`{name}_file`): not UTF-8 text") from None
        if not secret:
            raise InputError(f"{path} (`{name}_file`): the file is empty")
        return secret


_PATHS = ("region", "data_dir")


def read_settings(config: Path | None, flags: dict[str, object]) -> Settings:
    values, source = _gathered(config, flags)
    if "region" not in values:
        raise InputError("no region: give --region DIR, RELOCD_REGION, or `region` in the config")
    return shaped(values, Settings, source)


def read_rules(config: Path | None, flags: dict[str, object]) -> Rules:
    """The rules alone, for commands that run no daemon. `flags` are keys of `[rules]`."""
    values, source = _gathered(config, {"rules": flags})
    return shaped(values.get("rules", {}), Rules, f"{source}: [rules]")


def _gathered(config: Path | None, flags: dict[str, Any]) -> tuple[dict[str, Any], str]:
    """The merged values, and where they came from."""
    if config is None and (named := os.environ.get("RELOCD_CONFIG")):
        config = Path(named)
    values = _from_file(config) if config else {}
    sources = [str(config)] if config else []

    def overlay(
        table: dict[str, Any], shape: type[Struct], given: dict[str, Any], prefix: str
    ) -> None:
        for key in shape.__struct_fields__:
            if key == "rules" and isinstance(table.setdefault(key, {}), dict):
                overlay(table[key], Rules, given.get(key, {}), "RELOCD_RULES_")
            elif given.get(key) is not None:
                table[key] = str(given[key]) if isinstance(given[key], Path) else given[key]
                sources.append("--" + key.replace("_", "-"))
            elif text := os.environ.get(prefix + key.upper()):
                table[key] = text
                sources.append(prefix + key.upper())

    overlay(values, Settings, flags, "RELOCD_")
    return values, f"settings from {', '.join(sources)}"


def _from_file(config: Path) -> dict[str, Any]:
    """Paths in the file are relative to it."""
    values = read_toml(config)
    for table, keys in ((values, _PATHS), (values.get("rules"), ("compliance_table",))):
        for key in keys:
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = str(config.parent / table[key])
    return values
