"""Reading a TOML file into a checked structure."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from relocd.errors import InputError

Shape = TypeVar("Shape")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def shaped(values: dict[str, Any], shape: type[Shape], source: object) -> Shape:
    """The values as `shape`, or an error that names `source` and the key at fault."""
    try:
        return msgspec.convert(values, shape, strict=False, str_keys=True)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {str(error).replace('`$.', '`')}") from None
