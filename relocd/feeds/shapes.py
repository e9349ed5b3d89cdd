"""What the event classes say of their fields, and bringing a vendor's value into that shape."""

import math
from typing import Any, get_args

import msgspec
from msgspec import inspect

from relocd.errors import EventError
from relocd.feeds.words import text_of
from relocd.fleet.events import Event


def _required(kind: inspect.Type) -> inspect.Type:
    return kind.types[0] if isinstance(kind, inspect.UnionType) else kind


_STRUCTS = [
    each
    for each in inspect.multi_type_info(get_args(Event))
    if isinstance(each, inspect.StructType)
]
#: By type of event, its fields and whether each is required.
FIELDS_OF = {str(each.tag): {f.name: f.required for f in each.fields} for each in _STRUCTS}
SHAPES: dict[str, inspect.Type] = {
    "type": inspect.LiteralType(tuple(FIELDS_OF)),
    **{field.name: _required(field.type) for each in _STRUCTS for field in each.fields},
}
TIMES = frozenset(name for name, kind in SHAPES.items() if isinstance(kind, inspect.DateTimeType))

_PLAIN = {
    inspect.FloatType: (float, "a number"),
    inspect.IntType: (int, "a whole number"),
    inspect.BoolType: (bool, "true or false"),
}


class UnknownWordError(EventError):
    """A vendor's word that the mapping has no meaning for."""

    def __init__(self, cause: str, field: str, word: str) -> None:
        super().__init__(cause)
        self.field, self.word = field, word


def in_shape(field: str, value: Any) -> Any:
    """Vendors send numbers as text and ids as numbers."""
    shape = SHAPES[field]
    if isinstance(shape, inspect.CollectionType):
        return value
    shown = repr(value)[:80]
    if isinstance(shape, inspect.LiteralType):
        if (word := text_of(value).lower()) not in shape.values:
            cause = f"`{field}` {shown} is none of {', '.join(map(str, shape.values))}"
            raise UnknownWordError(cause, field, text_of(value)[:80])
        return word
    if isinstance(value, dict | list):
        raise EventError(f"`{field}` must be a single value, not {shown}")
    if type(shape) not in _PLAIN:
        if "\ufffd" in text_of(value):
            raise EventError(f"`{field}` {shown} has a letter in another encoding than the rest")
        return text_of(value)
    kind, spoken = _PLAIN[type(shape)]
    if field in ("lat", "lon") and isinstance(value, str):
        # Degrees have no thousands, so a comma is a decimal one.
        value = value.replace(",", ".").replace("−", "-")
    try:
        # JSON's own grammar, which msgspec follows, refuses "+50.1" and "008.5".
        number = float(value) if isinstance(value, str) and kind is not bool else value
        shaped: float = msgspec.convert(number, kind, strict=False)
        if math.isfinite(shaped):
            return shaped
    except (ValueError, OverflowError, msgspec.ValidationError):
        pass
    raise EventError(f"`{field}` must be {spoken}, not {shown}")
