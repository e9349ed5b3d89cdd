"""What the daemon and the bridge both know: the config of sources and webhooks, and a report."""

from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from relocd.region.config import NotNegative

Name = Annotated[str, Meta(min_length=1, max_length=40)]
Interval = Annotated[float, Meta(ge=0.01, le=86_400)]


class SqlConfig(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """`[feeds.sql]`: a query that is polled. With `cursor` its rows are a history."""

    #: In SQLAlchemy's form.
    url: str
    query: str
    password_file: str | None = None
    #: A column that grows with each row: a number or a time.
    cursor: str | None = None
    #: How long a row may take to appear behind rows with a higher cursor.
    late_s: NotNegative = 120
    #: Where the very first run begins in a history.
    start: Literal["end", "beginning"] = "end"
    #: Beside a history: a query with each unit's present status, in the same columns.
    snapshot_query: str | None = None
    poll_s: Interval = 0.5
    timeout_s: Interval = 20
    #: Whether its present statuses are those of all units, and so may be sent as a snapshot.
    whole_fleet: bool = True

    def __repr__(self) -> str:
        """The address may hold a password."""
        return "SqlConfig(...)"


class FolderConfig(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """`[feeds.folder]`: files that a CAD drops or rewrites."""

    path: str
    pattern: str = "*"
    #: `present`: the newest file lists every unit that is on duty.
    holds: Literal["changes", "present"] = "changes"
    #: Left out, it is told from the file.
    format: Literal["xml", "json", "csv"] | None = None
    #: Whether the very first run passes over the files that are there already.
    start: Literal["end", "beginning"] = "end"
    #: For files that are not Unicode and do not say what they are.
    encoding: str | None = None
    #: A last line with no line break is taken when the file has rested for so long.
    settle_s: NotNegative = 1
    #: A file that stays unreadable for so long is rejected. Until then, newer files wait for it.
    patience_s: NotNegative = 5
    poll_s: Interval = 0.25
    timeout_s: Interval = 60
    whole_fleet: bool = True


class WebhookConfig(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """`[[webhooks]]`: an address to which orders and cancellations are sent."""

    url: str
    name: Name | None = None
    method: Literal["POST", "PUT", "PATCH"] = "POST"
    #: Jinja templates over the message's fields. Left out, the body is the message.
    body: str | None = None
    cancelled_body: str | None = None
    content_type: str = "application/json"
    headers: dict[str, str] = {}
    #: Holds a bearer token.
    token_file: str | None = None
    ca_file: str | None = None
    #: Whether it gets shadow mode's orders, in place of real ones.
    shadow: bool = False
    timeout_s: Interval = 10
    #: An order that could not be sent for so long is obsolete.
    expire_s: Interval = 600

    def __repr__(self) -> str:
        """The address and the headers may hold secrets."""
        return "WebhookConfig(...)"


class SourceReport(Struct, frozen=True, omit_defaults=True):
    """Whether the bridge can read a feed's source, or reach a webhook. Retained, and its will."""

    state: Literal["up", "down"]
    why: str | None = None
    kind: Literal["feed", "webhook"] = "feed"
    #: The feed's or the webhook's.
    name: str = ""


def anchor_paths(values: dict[str, Any], folder: Path) -> None:
    """Makes the paths in a config's `[[feeds]]` and `[[webhooks]]` relative to its folder."""

    def anchor(table: Any, *keys: str) -> None:
        for key in keys:
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = str(folder / table[key])

    def tables(key: str) -> list[dict[str, Any]]:
        listed = values.get(key)
        return [t for t in listed if isinstance(t, dict)] if isinstance(listed, list) else []

    for webhook in tables("webhooks"):
        anchor(webhook, "token_file", "ca_file")
    for feed in tables("feeds"):
        if str(feed.get("preset")).lower().endswith(".toml"):
            anchor(feed, "preset")
        anchor(feed.get("folder"), "path")
        anchor(sql := feed.get("sql"), "password_file")
        if isinstance(sql, dict) and str(sql.get("url")).startswith("sqlite:///"):
            file = sql["url"].removeprefix("sqlite:///")
            if not file.startswith("file:"):
                sql["url"] = f"sqlite:///{folder / file}"
