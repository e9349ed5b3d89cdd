"""Who may view, act and send events over HTTP.

A token travels in a header and never in a cookie, so no browser adds it to another site's request.
"""

import base64
import hmac
import ipaddress
from collections.abc import Callable
from typing import Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from aiohttp import web

from relocd.errors import InputError
from relocd.service.logs import log
from relocd.service.settings import Settings

Right = Literal["view", "act", "events"]

_INCLUDES = {"view": ("view",), "act": ("view", "act", "events"), "events": ("events",)}
_LIMITS = {
    "view": "this token may view, but not act or send events",
    "events": "this token may only send events",
}
_SHORTEST_TOKEN = 16
# A page cannot set a WebSocket's headers, but it can offer subprotocols.
_TOKEN_PROTOCOL = "bearer."
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


class ApiError(Exception):
    """A request is refused, with an HTTP status and a cause that the sender may read."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Caller(NamedTuple):
    """Who sent a request. `name` is their token's, or `local` where none is needed."""

    name: str
    right: Right


class Access:
    """Checks requests against the tokens of the settings in force."""

    def __init__(self, settings: Callable[[], Settings]) -> None:
        self._settings, self._read_from = settings, settings()
        self._callers = read_tokens(self._read_from)

    def require(self, request: web.Request, right: Right, token: str | None = None) -> Caller:
        """Raises `ApiError` unless the request has the right.

        `token` is for a protocol that carries it elsewhere than in a header.
        """
        if _is_from_another_site(request):
            raise ApiError(403, "the request comes from another site")
        caller = self._caller(request, token or _offered_token(request, right))
        if right not in _INCLUDES[caller.right]:
            raise ApiError(403, _LIMITS[caller.right])
        return caller

    def _caller(self, request: web.Request, offered: str) -> Caller:
        callers = self._callers_now()
        for token, caller in callers.items():
            if hmac.compare_digest(offered.encode(errors="replace"), token.encode()):
                return caller
        # A tracker's token alone does not lock this machine out of its own console.
        if _is_local(request) and all(each.right == "events" for each in callers.values()):
            if not (offered and callers):
                return Caller("local", "act")
        elif not callers:
            raise ApiError(403, "beyond loopback a token is needed: set `[[tokens]]`")
        raise ApiError(401, "the token is not valid" if offered else "a token is needed")

    def _callers_now(self) -> dict[str, Caller]:
        if (settings := self._settings()) is not self._read_from:
            self._read_from = settings
            try:
                self._callers = read_tokens(settings)
            except InputError as error:
                log.error("the old tokens stay in force", why=str(error))
        return self._callers


def read_tokens(settings: Settings) -> dict[str, Caller]:
    """Each token's holder, by the token. Raises `InputError` if one is unsafe."""
    listed: list[tuple[str, str | None, Caller]] = []
    rights: tuple[Right, ...] = ("view", "act")
    for right in rights:
        if token := settings.secret(key := f"{right}_token"):
            listed.append((f"`{key}`", token, Caller(key, right)))
    for each in settings.tokens:
        listed.append((f"the token of {each.name!r}", each.secret(), Caller(each.name, each.right)))
    labels: dict[str, str] = {}
    callers = {}
    for label, token, caller in listed:
        if not token or len(token) < _SHORTEST_TOKEN or not all("!" <= c <= "~" for c in token):
            raise InputError(
                f"{label} must be at least {_SHORTEST_TOKEN} ASCII letters, digits or marks, "
                "with no spaces; `openssl rand -hex 24` makes one"
            )
        if token in callers:
            raise InputError(f"{labels[token]} and {label} are the same; each needs its own")
        labels[token], callers[token] = label, caller
    return callers


def _offered_token(request: web.Request, right: Right) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    # Trackers often offer nothing but a user and a password.
    if scheme.lower() == "basic" and right == "events":
        try:
            return base64.b64decode(token).decode(errors="replace").partition(":")[2]
        except ValueError:
            return token
    for protocol in request.headers.get("Sec-WebSocket-Protocol", "").split(","):
        if protocol.strip().startswith(_TOKEN_PROTOCOL):
            return unquote(protocol.strip().removeprefix(_TOKEN_PROTOCOL))
    return ""


def _is_from_another_site(request: web.Request) -> bool:
    if site := request.headers.get("Sec-Fetch-Site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()


def _is_local(request: web.Request) -> bool:
    """The name counts as well as the peer: a stranger's name can be made to resolve to loopback."""
    if any(header in request.headers for header in _PROXY_HEADERS):
        return False
    try:
        name = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
        addresses = [request.remote or ""] + ([] if name == "localhost" else [name])
        return all(_is_loopback(address) for address in addresses)
    except ValueError:
        return False


def _is_loopback(text: str) -> bool:
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback
