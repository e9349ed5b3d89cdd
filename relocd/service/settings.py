"""The daemon's settings. A flag beats a `RELOCD_*` variable, which beats the config file."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from relocd.errors import InputError
from relocd.feeds.bridged import WebhookConfig, anchor_paths
from relocd.feeds.config import FeedConfig
from relocd.policies.registry import DEFAULT_POLICY
from relocd.policies.rules import Mode, Rules
from relocd.region.config import NotNegative, Positive
from relocd.region.tomlfile import read_toml, shaped

DEFAULT_HTTP = "127.0.0.1:8470"


class TokenConfig(Struct, frozen=True, forbid_unknown_fields=True):
    """One of the `[[tokens]]`: who holds it, and what they may do over HTTP."""

    name: Annotated[str, Meta(min_length=1, max_length=64)]
    right: Literal["view", "act", "events"]
    token: str | None = None
    token_file: str | None = None

    def __repr__(self) -> str:
        return f"TokenConfig(name={self.name!r}, ...)"

    def secret(self) -> str | None:
        return read_secret(self.token_file, "token_file") if self.token_file else self.token


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    """config/relocd.toml says what each key means."""

    region: str
    #: Left out, each is an embedded server whose files are in `data_dir`.
    mqtt: str | None = None
    redis: str | None = None
    data_dir: str | None = None
    policy: str = DEFAULT_POLICY
    mode: Mode = "live"
    clock: Literal["wall", "events"] = "wall"
    http: str = DEFAULT_HTTP
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    workers: Annotated[int, Meta(ge=1, le=256)] = min(os.cpu_count() or 1, 4)
    dask: str | None = None
    #: How long a plan may take before the fallback answers.
    deadline_s: Annotated[float, Meta(gt=0, le=1e12)] = 2

    silent_feed_s: NotNegative = 300
    quiet_unit_s: NotNegative = 1800

    journal_days: Positive = 90
    journal_mb: Positive = 128
    positions_mb: Positive = 32
    remembered_ids: Annotated[int, Meta(ge=2000, le=1_000_000)] = 100_000

    #: Passwords and tokens are read with `secret`.
    mqtt_username: str | None = None
    mqtt_password: str | None = None
    mqtt_password_file: str | None = None
    mqtt_ca_file: str | None = None
    mqtt_cert_file: str | None = None
    mqtt_key_file: str | None = None
    redis_username: str | None = None
    redis_password: str | None = None
    redis_password_file: str | None = None
    redis_ca_file: str | None = None
    redis_cert_file: str | None = None
    redis_key_file: str | None = None
    sentinel_password: str | None = None
    sentinel_password_file: str | None = None

    view_token: str | None = None
    view_token_file: str | None = None
    act_token: str | None = None
    act_token_file: str | None = None
    tile_url: str | None = None
    tile_attribution: str | None = None

    rules: Rules = field(default_factory=Rules)
    feeds: tuple[FeedConfig, ...] = ()
    tokens: tuple[TokenConfig, ...] = ()
    webhooks: tuple[WebhookConfig, ...] = ()
    #: Whether `relocd run` starts the bridge for the feeds and webhooks that need one.
    bridge: bool = True
    #: What becomes of an event that has a known id and other content.
    reused_ids: Literal["reject", "accept"] = "reject"
    sentinel_username: str | None = None

    def __repr__(self) -> str:
        """The rest may hold passwords."""
        return f"Settings(region={self.region!r}, ...)"

    def secret(self, name: str) -> str | None:
        """A password or token, from the file at `<name>_file` if there is one."""
        if not (path := getattr(self, f"{name}_file")):
            return getattr(self, name) or None
        return read_secret(path, f"{name}_file")


def read_secret(path: str, key: str) -> str:
    try:
        secret = Path(path).read_text(encoding="utf-8-sig").strip("\r\n")
    except OSError as error:
        raise InputError(f"{path} (`{key}`): {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} (`{key}`): not UTF-8 text") from None
    if not secret:
        raise InputError(f"{path} (`{key}`): the file is empty")
    return secret


_PATHS = ("region", "data_dir", *(key for key in Settings.__struct_fields__ if "_file" in key))


def read_settings(config: Path | None, flags: dict[str, object]) -> Settings:
    """The settings from the flags, the environment and the config file."""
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
            elif key in ("feeds", "tokens", "webhooks"):
                continue
            elif given.get(key) is not None:
                table[key] = str(given[key]) if isinstance(given[key], Path) else given[key]
                sources.append("--" + key.replace("_", "-"))
            elif text := os.environ.get(prefix + key.upper()):
                table[key] = text
                # A secret in a variable beats one that the config file points to.
                if not os.environ.get(f"{prefix}{key.upper()}_FILE"):
                    table.pop(f"{key}_file", None)
                sources.append(prefix + key.upper())

    overlay(values, Settings, flags, "RELOCD_")
    return values, f"settings from {', '.join(sources)}"


def _from_file(config: Path) -> dict[str, Any]:
    """Paths in the file are relative to it."""
    values = read_toml(config)
    tables = [(values, _PATHS), (values.get("rules"), ("compliance_table",))]
    if isinstance(tokens := values.get("tokens"), list):
        tables += [(token, ("token_file",)) for token in tokens]
    for table, keys in tables:
        for key in keys:
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = str(config.parent / table[key])
    anchor_paths(values, config.parent)
    return values
