"""The request that a webhook makes of an order or a cancellation."""

import json
import ssl
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import quote, quote_plus, urlsplit
from xml.sax.saxutils import escape

import jinja2
import msgspec
from jinja2.sandbox import SandboxedEnvironment

from relocd.engine.messages import OrderCancelled, OrderIssued, moment
from relocd.errors import EventError, InputError
from relocd.feeds.bridged import WebhookConfig
from relocd.feeds.documents import from_json, from_xml
from relocd.region.places import Places
from relocd.service.settings import read_secret

Order = dict[str, Any]
CANCELLED = "order.cancelled"


class WebhookRequest(NamedTuple):
    url: str
    headers: dict[str, str]
    body: bytes


class Shaper:
    """Raises `InputError` for a config that could not send an order."""

    def __init__(self, config: WebhookConfig, sites: Places) -> None:
        self._config, self._sites = config, sites
        self.sends_cancellations = config.cancelled_body != ""
        self._headers = {"Content-Type": config.content_type, **config.headers}
        if config.token_file:
            token = read_secret(config.token_file, "token_file")
            self._headers["Authorization"] = f"Bearer {token}"
        if not all(text.isprintable() for pair in self._headers.items() for text in pair):
            raise InputError("a header or the token has a line break")
        try:
            self.tls = ssl.create_default_context(cafile=config.ca_file)
        except OSError as error:
            raise InputError(f"{config.ca_file} (`ca_file`): {error}") from None
        as_text = _escaping(config.content_type)
        self._url = _template("url", config.url, lambda text: quote(text, safe=""))
        self._issued = _template("body", config.body, as_text) if config.body else None
        self._cancelled = self._issued
        if config.cancelled_body:
            self._cancelled = _template("cancelled_body", config.cancelled_body, as_text)
        self._try_samples()

    def request(self, order: Order) -> WebhookRequest:
        """Raises `EventError` if a template fails on it."""
        fields = dict(order)
        if (site := self._sites.index.get(order.get("to", ""))) is not None:
            lat, lon = self._sites.at[site].tolist()
            name = self._sites.names[site] or order["to"]
            fields |= {"to_name": name, "to_lat": lat, "to_lon": lon}
        elif "to" in order:
            fields |= {"to_name": order["to"], "to_lat": None, "to_lon": None}
        template = self._cancelled if order["type"] == CANCELLED else self._issued
        try:
            body = template.render(fields).encode() if template else msgspec.json.encode(order)
            url = self._url.render(fields)
        except Exception as error:
            raise EventError(str(error)) from None
        return WebhookRequest(
            url, self._headers | {"Idempotency-Key": quote(order["id"], ":@")}, body
        )

    def _try_samples(self) -> None:
        time, site = moment(1_800_000_000), self._sites.ids[0]
        samples: dict[str, object] = {"body": OrderIssued("1", time, "1", None, site, 1, None, "1")}
        if self.sends_cancellations:
            samples["cancelled_body"] = OrderCancelled("2", time, "1", "1", "1")
        kind = self._config.content_type
        for key, sample in samples.items():
            try:
                request = self.request(msgspec.to_builtins(sample))
                if "json" in kind or "xml" in kind:
                    (from_json if "json" in kind else from_xml)(request.body.decode())
            except EventError as error:
                # A unit that the template looks up in a table of its own is not the sample's.
                if "has no attribute '1'" in str(error):
                    continue
                hint = '; give one, or "" to send none' if key != "body" else ""
                hint = "" if self._config.cancelled_body else hint
                raise InputError(f"`{key}`: {error}{hint}") from None
        try:
            parts = urlsplit(self._config.url)
            is_good = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_good = False
        if not is_good or "{" in parts.netloc:
            raise InputError("`url` must look like https://HOST/PATH, with no field in its host")


def _escaping(content_type: str) -> Callable[[str], str]:
    if "json" in content_type:
        return lambda text: json.dumps(text, ensure_ascii=False)[1:-1]
    if "xml" in content_type:
        return lambda text: escape(text, {'"': "&quot;", "'": "&apos;"})
    return quote_plus if "urlencoded" in content_type else str


def _template(key: str, source: str, as_text: Callable[[str], str]) -> jinja2.Template:
    """Whatever it prints stays text in its place, but for what `tojson` or `safe` has marked."""

    def printed(value: Any) -> Any:
        return value if hasattr(type(value), "__html__") else as_text(_text(value))

    environment = SandboxedEnvironment(undefined=jinja2.StrictUndefined, finalize=printed)
    try:
        return environment.from_string(source)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"`{key}`, line {error.lineno}: {error.message}") from None


def _text(value: Any) -> str:
    return "" if value is None else str(value)
