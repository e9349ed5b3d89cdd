"""MQTT topic filters."""

from itertools import zip_longest

from relocd.errors import InputError


def check_filter(topic: str | None, root: str) -> None:
    """`root` is the region's own branch, where only `events` may be read."""
    if not topic:
        raise InputError("no `topic`")
    levels = topic.split("/")
    is_mixed = any(level not in ("+", "#") and set(level) & set("+#") for level in levels)
    if is_mixed or "#" in levels[:-1] or not topic.isprintable():
        raise InputError(f"`topic` {topic!r}: + and # must fill a level, and # must be the last")
    if _overlap(topic, f"{root}/+/#") and not covers(f"{root}/events/#", topic):
        raise InputError(f"`topic` {topic!r} would take in relocd's own messages below {root}")


def covers(wide: str, narrow: str) -> bool:
    """Whether a filter matches a topic, or every topic that another filter matches."""
    for ours, theirs in zip_longest(wide.split("/"), narrow.split("/")):
        if ours == "#":
            return True
        if theirs in (None, "#") or ours not in ("+", theirs):
            return False
    return True


def _overlap(one: str, other: str) -> bool:
    for pair in zip_longest(one.split("/"), other.split("/")):
        if "#" in pair:
            return True
        if None in pair or ("+" not in pair and pair[0] != pair[1]):
            return False
    return True
