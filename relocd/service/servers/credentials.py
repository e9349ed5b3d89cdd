"""Passwords and certificates for the broker and Redis."""

import ssl
from pathlib import Path

from relocd.errors import InputError
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings


def login(server: str, address: Address, settings: Settings) -> tuple[str | None, str | None]:
    """The user and the password for `mqtt` or `redis`. A setting beats the address."""
    username = getattr(settings, f"{server}_username") or address.username
    password = settings.secret(f"{server}_password") or address.password
    if server == "mqtt" and password and not username:
        raise InputError("the broker's password needs a user: set `mqtt_username`")
    return username, password


def tls_context(server: str, address: Address, settings: Settings) -> ssl.SSLContext | None:
    """It checks the server's certificate and name. None for an address without TLS."""
    keys = [f"{server}_{part}_file" for part in ("ca", "cert", "key")]
    ca, cert, key = paths = [getattr(settings, each) for each in keys]
    for name, path in zip(keys, paths, strict=True):
        if path and not address.has_tls:
            raise InputError(f"`{name}` is set, so `{server}` must start with {server}s")
        if path and not Path(path).is_file():
            raise InputError(f"{path} (`{name}`): no such file")
    if not address.has_tls:
        return None
    if key and not cert:
        raise InputError(f"`{keys[2]}` needs `{keys[1]}`")
    try:
        context = ssl.create_default_context(cafile=ca)
    except OSError as error:
        raise InputError(f"{ca} (`{keys[0]}`): not a readable PEM certificate: {error}") from None
    if cert:
        try:
            # Without a password, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(cert, key, password="")
        except OSError as error:
            raise InputError(
                f"{cert} (`{keys[1]}`): not a readable PEM certificate with its own, "
                f"unencrypted key: {error}"
            ) from None
    return context
