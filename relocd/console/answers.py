"""The API's answers: JSON, or a refusal that names its cause."""

import gzip
import hashlib
from datetime import datetime

import msgspec
from aiohttp import web

from relocd.engine.messages import moment

View = dict[str, object]
JSON = "application/json"


def answer(view: View | bytes, status: int = 200) -> web.Response:
    body = view if isinstance(view, bytes) else msgspec.json.encode(view)
    return web.Response(body=body, status=status, content_type=JSON)


def when(time: float | None) -> datetime | None:
    """None also for a time that the state marks as never."""
    return moment(time) if time is not None and 0 <= time < 1e11 else None


class Document:
    """A body that does not change, compressed once and sent only to those who lack it."""

    def __init__(self, zipped: bytes, content_type: str) -> None:
        self._zipped, self._content_type = zipped, content_type
        self.tag = hashlib.sha256(zipped).hexdigest()[:16]

    @classmethod
    def of(cls, body: bytes, content_type: str = JSON) -> "Document":
        return cls(gzip.compress(body, 3, mtime=0), content_type)

    def answer(self, request: web.Request) -> web.Response:
        headers = {
            "ETag": f'W/"{self.tag}"',
            "Cache-Control": "private, no-cache",
            "Vary": "Accept-Encoding",
        }
        if any(known.value == self.tag for known in request.if_none_match or ()):
            return web.Response(status=304, headers=headers)
        body = self._zipped
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            body = gzip.decompress(body)
        return web.Response(body=body, headers=headers, content_type=self._content_type)
