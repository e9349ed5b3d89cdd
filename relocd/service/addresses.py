"""Where the servers are."""

from msgspec import Struct


class Addresses(Struct, frozen=True):
    """Without passwords, so they may be shown."""

    mqtt: str
    redis: str
    #: Such as `http://127.0.0.1:8470`; None with `--http off`.
    http: str | None
