"""A first mapping, guessed from the names and values in some messages."""

import re
from collections.abc import Iterator
from typing import Any

import tomli_w

from relocd.bridge.trial import guesses
from relocd.errors import InputError
from relocd.feeds.documents import ROOT, TEXT
from relocd.feeds.words import text_of

#: By path, the values that were found there.
Columns = dict[str, list[Any]]
_HEADER = "# Drafted from a sample by guessing at names and words. Check every line.\n"


def draft_mapping(messages: list[Any], now: float) -> str:
    """The text of a preset. Raises `InputError` if it finds no unit in them."""
    return _Drafter([each for each in messages if isinstance(each, dict)], now).text()


class _Drafter:
    def __init__(self, messages: list[dict[str, Any]], now: float) -> None:
        self._now, self._notes = now, list[str]()
        self._each, items = _unit_items(messages)
        self._columns = _columns(items)
        whole = _columns(messages) if self._each else {}
        self._outer = {p: v for p, v in whole.items() if not p.startswith(f"{self._each}.")}
        self._time_values: list[Any] = []
        self._unknown_words: list[str] = []

    def text(self) -> str:
        mapping, *also = [*self._of_units(), *self._of_calls()]
        formats = guesses.time_formats(self._time_values, self._now) if self._time_values else []
        if len(formats) > 1:
            self._notes.append(f"The sample also fits the `time_format` {formats[1]!r}.")
        head = {"time_format": formats[0]} if formats and formats[0] != "iso" else {}
        values = mapping.pop("values", None)
        text = tomli_w.dumps(head | mapping)
        if values is not None:
            text += "\n[values.status]\n" + tomli_w.dumps(values)
            for word in self._unknown_words:
                text += f"# {tomli_w.dumps({word: '?'})}"
        for each in also:
            text += "\n[[also]]\n" + "".join(_dotted(each))
        return _HEADER + "".join(f"# {note}\n" for note in self._notes) + "\n" + text

    def _of_units(self) -> Iterator[dict[str, Any]]:
        columns = self._columns
        unit = _named(columns, *guesses.NAMES["unit"], guesses.OWN_NAME if self._each else "")
        if not unit:
            found = ", ".join(repr(path) for path in list(columns)[:40]) or "nothing"
            raise InputError(f"no mapping can be drafted: no name says unit, among {found}")
        base: dict[str, Any] = {"each": self._each} if self._each else {}
        fields = {"unit": unit}
        if call := _named(columns, *guesses.NAMES["call"]) or self._outer_call("/"):
            fields["call"] = call
        stamps = {p: s for p in self._times(columns) if (s := guesses.status_of_column(_last(p)))}
        status = _named(columns, *guesses.NAMES["status"], but=self._times(columns))
        if len(stamps) > 1 and not status:
            for path, meaning in stamps.items():
                self._time_values += columns[path]
                defaults = {"type": "unit.status", "status": meaning}
                yield base | {
                    "only": {path: "*"},
                    "defaults": defaults,
                    "fields": fields | {"time": path},
                }
            return
        fields |= self._place(columns) | self._time(columns)
        if not status and "lat" in fields:
            fields.pop("call", None)
            yield base | {"defaults": {"type": "unit.position"}, "fields": fields}
            return
        if not status:
            raise InputError(f"no mapping can be drafted: {unit!r} has no status and no position")
        for field in ("site", "hospital", "shift_end"):
            if found := _named(columns, *guesses.NAMES[field]) or "":
                fields[field] = found
        if "site" in fields:
            self._notes.append("`site` must be the post that a unit has now, not its home station.")
        mapping = {"defaults": {"type": "unit.status"}, "fields": fields | {"status": status}}
        yield base | mapping | {"values": self._status_words(columns[status])}

    def _of_calls(self) -> Iterator[dict[str, Any]]:
        """Where one message holds a call with its units."""
        if not (call := self._outer_call("")):
            return
        times, place = self._times(self._outer), self._place(self._outer)
        priority = _named(self._outer, *guesses.NAMES["priority"])
        if priority and all(text_of(each).isdecimal() for each in self._outer[priority]):
            place |= {"priority": priority} if place else {}
        for kind, name, more in (
            ("received", guesses.RECEIVED, place),
            ("closed", guesses.CLOSED, {}),
        ):
            if (time := _named(times, name)) and (more or kind == "closed"):
                self._time_values += times[time]
                fields = {"call": call, "time": time, **more}
                yield {"only": {time: "*"}, "defaults": {"type": f"call.{kind}"}, "fields": fields}

    def _outer_call(self, prefix: str) -> str | None:
        path = _named(self._outer, *guesses.NAMES["call"])
        roots = " ".join(map(str, self._outer.get(ROOT, ())))
        if not path and re.search("call|incident", roots, re.IGNORECASE):
            path = _named(self._outer, guesses.OWN_NAME)
        return path and prefix + path

    def _time(self, columns: Columns) -> dict[str, str]:
        for prefix, where in (("", columns), ("/", self._outer)):
            times = self._times(where)
            never = "|".join((*guesses.NAMES["shift_end"], guesses.RECEIVED if prefix else ""))
            times = {p: v for p, v in times.items() if v and not re.fullmatch(never, _last(p))}
            if path := _named(times, *guesses.NAMES["time"], r"\w+"):
                self._time_values += times[path]
                return {"time": prefix + path}
        self._notes.append("No time was found, so an event is dated when it arrives.")
        return {}

    def _times(self, columns: Columns) -> Columns:
        def is_time(path: str, values: list[Any]) -> bool:
            # A call's number can look like a count of seconds.
            is_named = re.search("time|stamp|date|^ts|at$", _last(path))
            if not values:
                return bool(is_named and not _last(path).endswith("lat"))
            is_likely = is_named or not text_of(values[0]).isdecimal()
            return bool(is_likely and guesses.time_formats(values[:5], self._now))

        return {path: values for path, values in columns.items() if is_time(path, values)}

    def _place(self, columns: Columns) -> dict[str, str]:
        place = {axis: _named(columns, *guesses.NAMES[axis]) or "" for axis in ("lat", "lon")}
        if not all(place.values()):
            return {}
        first = text_of(next(iter(columns[place["lat"]]), 0))
        if not re.fullmatch(r"[-+]?\d{1,2}([.,]\d*)?", first):
            self._notes.append("The coordinates are not in degrees, and are left out.")
            return {}
        return place

    def _status_words(self, values: list[Any]) -> dict[str, str]:
        words = sorted({text_of(each) for each in values})[:200]
        self._unknown_words = [word for word in words if not guesses.status_of(word)]
        return {word: status for word in words if (status := guesses.status_of(word))}


def _unit_items(messages: list[dict[str, Any]]) -> tuple[str | None, list[Any]]:
    """The path of the list of units, if the messages have one, and its items."""
    lists: dict[str, list[Any]] = {}
    for message in messages:
        for path, value in _nodes(message, ""):
            is_unit = re.fullmatch(guesses.NAMES["unit"][0], _last(path).removesuffix("s"))
            if isinstance(value, list) or (isinstance(value, dict) and is_unit and ROOT in message):
                items = value if isinstance(value, list) else [value]
                lists.setdefault(path, []).extend(e for e in items if isinstance(e, dict))
    for path in sorted(lists, key=lambda path: -path.count(".")):
        is_unit = re.fullmatch(guesses.NAMES["unit"][0], _last(path).removesuffix("s"))
        names = (*guesses.NAMES["unit"], guesses.OWN_NAME if is_unit else "")
        if _named(_columns(lists[path]), *names):
            return path, lists[path]
    return None, messages


def _nodes(value: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, below in value.items():
        if isinstance(below, dict) and TEXT in below:
            yield prefix + key, below[TEXT]
        else:
            yield prefix + key, below
        if isinstance(below, dict):
            yield from _nodes({k: v for k, v in below.items() if k != TEXT}, f"{prefix}{key}.")


def _columns(items: list[Any]) -> Columns:
    columns: Columns = {}
    for item in items:
        for path, value in _nodes(item, ""):
            if not isinstance(value, dict | list):
                columns.setdefault(path, []).extend([] if value in (None, "") else [value])
    # One that is blank all through the sample is the second choice.
    return dict(sorted(columns.items(), key=lambda column: not column[1]))


def _last(path: str) -> str:
    return guesses.plain(path.rpartition(".")[2])


def _named(columns: Columns, *patterns: str, but: Any = ()) -> str | None:
    """The path that the first pattern fits: whole, as `unit.id` does, or by its last step."""
    for pattern in filter(None, patterns):
        for name_of in (guesses.plain, _last):
            for path in columns:
                if path not in but and re.fullmatch(pattern, name_of(path)):
                    return path
    return None


def _dotted(table: dict[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        for entry in [{k: v} for k, v in value.items()] if isinstance(value, dict) else ():
            yield f"{key}.{tomli_w.dumps(entry)}"
        if not isinstance(value, dict):
            yield tomli_w.dumps({key: value})
