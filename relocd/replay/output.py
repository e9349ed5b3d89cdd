"""Where the commands of this package write."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from relocd.errors import InputError
from relocd.replay.sentences import plain


def show(lines: Iterable[str]) -> None:
    """A result, on standard output."""
    for line in lines:
        print(plain(line), flush=True)


def say(text: str) -> None:
    """A remark, on standard error."""
    print(f"relocd: {plain(text)}", file=sys.stderr, flush=True)


@contextmanager
def appending(path: Path | None) -> Iterator[BinaryIO]:
    """To standard output without a path."""
    if path is None:
        yield sys.stdout.buffer
        return
    with _named(path), path.open("ab") as file:
        yield file


@contextmanager
def replacing(path: Path | None) -> Iterator[BinaryIO]:
    """A file that is there keeps its content unless the new one is written to its end."""
    if path is None or (path.exists() and not path.is_file()):
        with appending(path) as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    with _named(path):
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
