"""Who may view and who may act.

A token travels in a header and never in a cookie, so no browser adds it to another site's request.
"""

import hmac
import ipaddress
from typing import Literal
from urllib.parse import unquote, urlsplit

from aiohttp import web

from relocd.console.answers import ApiError
from relocd.errors import InputError
from relocd.service.settings import Settings

Right = Literal["view", "act"]

_SHORTEST_TOKEN = 16
# A page cannot set a WebSocket's headers, but it can offer subprotocols.
_TOKEN_PROTOCOL = "bearer."
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP")


class Access:
    def __init__(self, settings: Settings) -> None:
        rights: tuple[Right, ...] = ("view", "act")
        self._tokens = {
            right: token for right in rights if (token := _token(settings, f"{right}_token"))
        }
        if len(set(self._tokens.values())) < len(self._tokens):
            raise InputError("`view_token` and `act_token` are the same, so a viewer could act")

    def right_of(self, request: web.Request) -> Right:
        """Raises `ApiError` if the request has none."""
        if _is_from_another_site(request):
            raise ApiError(403, "the request comes from another site")
        if not self._tokens:
            if _is_local(request):
                return "act"
            raise ApiError(
                403, "beyond loopback the console needs a token: set `view_token` and `act_token`"
            )
        offered = _offered_token(request).encode(errors="replace")
        for right, token in self._tokens.items():
            if hmac.compare_digest(offered, token.encode()):
                return right
        raise ApiError(401, "the token is not valid" if offered else "a token is needed")


def _token(settings: Settings, name: str) -> str | None:
    token = settings.secret(name)
    if token and (len(token) < _SHORTEST_TOKEN or not all("!" <= each <= "~" for each in token)):
        raise InputError(
            f"`{name}` must be at least {_SHORTEST_TOKEN} ASCII letters, digits or marks, "
            "with no spaces; `openssl rand -hex 24` makes one"
        )
    return token


def _offered_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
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
