"""Where in a message, or in its topic, a value is found."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from relocd.errors import InputError
from relocd.feeds.documents import TEXT

WHOLE = "."


class Context(NamedTuple):
    levels: list[str]
    message: Any
    #: The item of the `each` list, or else the message.
    item: Any


class FieldPath:
    """`a.b.0` in the item, `/a.b` in the message, `.` for all of it, `topic:2` for a level."""

    def __init__(self, text: str) -> None:
        self.text, self.is_shared, self._level = text, text.startswith(("/", "topic:")), None
        if text.startswith("topic:"):
            if not (level := _whole_number(text.removeprefix("topic:"))):
                raise InputError(f"{text!r} must count levels from `topic:1`, or from `topic:-1`")
            self._level = level - 1 if level > 0 else level
        if not (steps := text.removeprefix("/")):
            raise InputError(f"{text!r} is not a path; `.` is the whole message")
        self._steps = [] if steps == WHOLE else steps.split(".")

    def value(self, context: Context) -> Any:
        """None where there is nothing, or only blanks."""
        if self._level is not None:
            found = _at(context.levels, self._level)
        else:
            found = _below(context.message if self.is_shared else context.item, self._steps)
        return found.strip() or None if isinstance(found, str) else found

    def single(self, context: Context) -> Any:
        """Like `value`, but an XML element with attributes gives its text."""
        found = self.value(context)
        return found[TEXT] or None if isinstance(found, dict) and TEXT in found else found


def _below(value: Any, steps: list[str]) -> Any:
    if not steps:
        return value
    if isinstance(value, list) and (index := _whole_number(steps[0])) is not None:
        return _below(_at(value, index), steps[1:])
    if isinstance(value, dict):
        # A key may have dots of its own.
        for count in range(1, len(steps) + 1):
            if (key := ".".join(steps[:count])) in value:
                return _below(value[key], steps[count:])
        if alike := [key for key in value if _plain(key) == _plain(steps[0]) != ""]:
            return _below(value[alike[0]], steps[1:])
    # XML cannot tell one element from a list of one.
    if steps[0] in ("0", "-1") and isinstance(value, dict):
        return _below(value, steps[1:])
    return None


@lru_cache(maxsize=4096)
def _plain(key: str) -> str:
    """Databases change the case of a column's name, and people its spaces."""
    return re.sub(r"[\s_-]+", "", key).casefold() if key[:1] not in "_#@$" else key.casefold()


def _at(values: list[Any], index: int) -> Any:
    return values[index] if -len(values) <= index < len(values) else None


def _whole_number(text: str) -> int | None:
    return int(text) if text.removeprefix("-").isdecimal() else None
