"""The page's files, and the policy that keeps the page from reaching anywhere else."""

import re
from pathlib import Path

from xstatic.pkg import leaflet

from relocd.console.answers import Document
from relocd.errors import InputError

_PAGE = Path(__file__).parent / "page"
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_TILE_SERVER = re.compile(r"(https?://)(\{s\}\.)?([a-z0-9.-]+(?::\d+)?)/", re.IGNORECASE)


def page_files() -> dict[str, Document]:
    """By their path on the server. They hold nothing of the region, so they need no token."""
    files = {f"/page/{each.relative_to(_PAGE).as_posix()}": each for each in _PAGE.rglob("*")}
    files["/"] = files.pop("/page/index.html")
    files["/page/leaflet.js"] = Path(leaflet.BASE_DIR, "leaflet-src.esm.js")
    files["/page/leaflet.css"] = Path(leaflet.BASE_DIR, "leaflet.css")
    return {
        path: Document.of(file.read_bytes(), _TYPES[file.suffix])
        for path, file in sorted(files.items())
        if file.suffix in _TYPES
    }


def safety_headers(tile_url: str | None) -> dict[str, str]:
    policy = (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self' data:"
    )
    return {
        "Content-Security-Policy": f"{policy} {_tile_source(tile_url)}" if tile_url else policy,
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "strict-origin",
        "X-Content-Type-Options": "nosniff",
    }


def _tile_source(url: str) -> str:
    server = _TILE_SERVER.match(url)
    if not (server and "{z}" in url and "{x}" in url and ("{y}" in url or "{-y}" in url)):
        raise InputError("`tile_url` must look like https://tiles.example.org/{z}/{x}/{y}.png")
    scheme, subdomains, host = server.groups()
    return f"{scheme}{'*.' if subdomains else ''}{host}"
