"""A log: JSON Lines, each a message with its topic, or a bare event."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Raw, Struct

from relocd.errors import EventError, InputError
from relocd.fleet.events import Time
from relocd.fleet.reader import check_limits

FORMAT = 1


class Line(Struct, frozen=True, omit_defaults=True):
    """A message is `payload` if it is a JSON object or list, `text` if UTF-8, else `base64`."""

    at: Time | None = None
    #: None for a bare event.
    topic: str | None = None
    payload: Raw = Raw()
    text: str | None = None
    base64: bytes | None = None
    #: From a journal: the daemon's clock, whether it held its orders back for a backlog, and
    #: whether its fallback answered.
    now: float | None = None
    hold: bool = False
    fallback: bool = False
    #: From a journal, with an event that led to orders: the `DECISION_REVISION` that gave them.
    revision: int = 1

    @property
    def message(self) -> bytes:
        return self.base64 or bytes(self.payload) or (self.text or "").encode()

    def encoded(self) -> bytes:
        return msgspec.json.encode(self) + b"\n"


class _Kind(Struct):
    relocd_log: int | None = None
    type: Raw = Raw()
    topic: Raw = Raw()


def header(region: str) -> bytes:
    """The first line of a log, with its format."""
    return msgspec.json.encode({"relocd_log": FORMAT, "region": region}) + b"\n"


def as_logged(message: bytes) -> dict[str, Any]:
    """The field of a `Line` that holds these bytes."""
    try:
        check_limits(message)
        if message.lstrip().startswith((b"{", b"[")):
            return {"payload": Raw(msgspec.json.format(message, indent=-1))}
    except (EventError, msgspec.DecodeError):
        pass
    try:
        return {"text": message.decode()}
    except UnicodeDecodeError:
        return {"base64": message}


def read_log(path: Path) -> Iterator[tuple[int, Line]]:
    """Each message with the number of its line."""
    for number, text in enumerate(_lines(path), 1):
        # Logs that were joined have their byte-order marks in the middle.
        if not (text := text.removeprefix(codecs.BOM_UTF8).strip()):
            continue
        try:
            text.decode()
            kind = msgspec.json.decode(text, type=_Kind)
            if kind.relocd_log is None:
                is_bare = kind.type or not kind.topic
                yield number, Line(payload=Raw(text)) if is_bare else _decoder.decode(text)
            elif kind.relocd_log > FORMAT:
                raise InputError(
                    f"{path}, line {number}: format {kind.relocd_log} is of a newer relocd; "
                    f"this one reads {FORMAT}"
                )
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            cause = str(error).replace("`$.", "`")
            raise InputError(
                f"{path}, line {number}: {cause}; a log has one JSON object on each line, in UTF-8"
            ) from None


_decoder = msgspec.json.Decoder(Line)


def _lines(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            # PowerShell's > writes UTF-16.
            if file.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                yield from file.read().decode("utf-16").encode().splitlines()
            else:
                yield from file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: begins as UTF-16, but is not") from None
