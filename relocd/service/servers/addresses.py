"""Where the servers are. An address may hold a password, so no error ever quotes one."""

from urllib.parse import unquote, urlsplit

from msgspec import Struct

from relocd.errors import InputError

_PORTS = {
    "mqtt": {"mqtt": 1883, "mqtts": 8883},
    "redis": {
        **dict.fromkeys(("redis", "rediss", "redis+cluster", "rediss+cluster"), 6379),
        **dict.fromkeys(("redis+sentinel", "rediss+sentinel"), 26379),
    },
}
_FORMS = {
    "mqtt": "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS",
    "redis": "redis://HOST:PORT/0, redis+sentinel://HOST:PORT,HOST:PORT/NAME/0 or "
    "redis+cluster://HOST:PORT,HOST:PORT (rediss for TLS)",
}


class Addresses(Struct, frozen=True):
    """Without passwords, so they may be shown."""

    mqtt: str
    redis: str
    #: Such as `http://127.0.0.1:8470`; None with `--http off`.
    http: str | None


class Address(Struct, frozen=True):
    """The parts of an `mqtt` or `redis` URL."""

    scheme: str
    hosts: tuple[tuple[str, int], ...]
    #: Without the user and the password.
    shown: str
    username: str | None = None
    password: str | None = None
    database: int = 0
    sentinel_name: str | None = None
    #: The embedded broker's own port, on which it can be told to send events again.
    nats_port: int | None = None

    @property
    def has_tls(self) -> bool:
        return self.scheme.startswith(("mqtts", "rediss"))


def read_address(setting: str, url: str) -> Address:
    """`setting` is `mqtt` or `redis`."""
    try:
        return _parsed(_PORTS[setting], url.strip())
    except (KeyError, ValueError):
        raise InputError(f"`{setting}` must look like {_FORMS[setting]}") from None


def listening_address(text: str) -> tuple[str, int]:
    """The value of `http`. Without a host, it is on loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isdecimal() and int(port) < 65536) or "/" in host:
        raise InputError(f"`http` must be HOST:PORT or off, not {text!r}")
    return host.strip("[]") or "127.0.0.1", int(port)


def _parsed(ports: dict[str, int], url: str) -> Address:
    scheme, rest = url.split("://", 1)
    # At the last @, so that no part of a password with an odd character is taken for the host.
    login, _, rest = rest.rpartition("@")
    rest, _, nats_port = rest.partition("?nats=")
    username, _, password = map(unquote, login.partition(":"))
    places, *path = rest.rstrip("/").split("/")
    scheme = scheme.lower()
    hosts = tuple(_host(place, ports[scheme]) for place in places.split(","))
    name = unquote(path.pop(0)) if scheme.endswith("+sentinel") and path else None
    has_database = scheme.startswith("redis") and not scheme.endswith("+cluster")
    database = int(path.pop(0)) if has_database and path else 0
    if path or "?" in rest or database < 0 or (scheme.endswith("+sentinel") and not name):
        raise ValueError
    if len(hosts) > 1 and "+" not in scheme:
        raise ValueError
    return Address(
        scheme,
        hosts,
        f"{scheme}://{rest}",
        username or None,
        password or None,
        database,
        name,
        int(nats_port) if nats_port else None,
    )


def _host(place: str, default_port: int) -> tuple[str, int]:
    parts = urlsplit(f"//{place}")
    if not parts.hostname or parts.port == 0:
        raise ValueError
    # Raises for a name that no resolver would take.
    parts.hostname.encode("idna")
    return parts.hostname, parts.port or default_port
