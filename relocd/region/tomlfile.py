"""Reading a TOML file into a checked structure."""

import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import msgspec

from relocd.datafiles.encoding import encoding_of, open_text
from relocd.errors import InputError

Shape = TypeVar("Shape")


def read_toml(path: Path) -> dict[str, Any]:
    """Raises `InputError`, with the file and the cause."""
    try:
        encoding, guessed = encoding_of(path)
        if guessed:
            raise InputError(f"{path}: the file is not Unicode; save it as UTF-8")
        with open_text(path, encoding) as file:
            return tomllib.loads(file.read().replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (tomllib.TOMLDecodeError, UnicodeError, EOFError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def shaped(values: dict[str, Any], shape: type[Shape], source: object) -> Shape:
    """The values as `shape`, or an error that names `source` and every key at fault."""
    try:
        return msgspec.convert(values, shape, strict=False, str_keys=True)
    except msgspec.ValidationError:
        raise InputError(*(f"{source}: {fault}" for fault in _faults(values, shape, ""))) from None


def unknown_keys(values: object, shape: Any, path: str = "") -> Iterator[str]:
    """A sentence for each key that `shape` ignores, since it may be misspelt."""
    if not isinstance(values, dict):
        return
    if get_origin(shape) is dict:
        for key, value in values.items():
            yield from unknown_keys(value, get_args(shape)[1], f"{path}{key}.")
    elif fields := _fields(shape):
        for key, value in values.items():
            if key in fields:
                yield from unknown_keys(value, fields[key].type, f"{path}{key}.")
            else:
                hint = "".join(f"; is it `{name}`?" for name in get_close_matches(key, fields, 1))
                yield f"`{path}{key}` is not a known key, and is ignored{hint}"


def _faults(value: object, shape: Any, path: str) -> list[str]:
    """msgspec stops at the first fault, so each key is tried on its own."""
    try:
        msgspec.convert(value, shape, strict=False, str_keys=True)
    except msgspec.ValidationError as error:
        whole = str(error).replace("`$", f"`{path}")
        whole += f" - at `{path}`" if path and "`$" not in str(error) else ""
    else:
        return []
    whole, faults = whole.replace("`.", "`"), []
    if not isinstance(value, dict):
        return [whole]
    for key, field in _fields(shape).items():
        if key in value:
            faults += _faults(value[key], field.type, f"{path}.{key}".lstrip("."))
        elif field.required:
            at = f" - at `{path}`" if path else ""
            faults.append(f"Object missing required field `{key}`{at}")
    return faults if whole in faults else [whole, *faults]


def _fields(shape: Any) -> dict[str, msgspec.structs.FieldInfo]:
    if not (isinstance(shape, type) and issubclass(shape, msgspec.Struct)):
        return {}
    return {field.encode_name: field for field in msgspec.structs.fields(shape)}
