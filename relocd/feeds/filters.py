"""MQTT topic filters."""

from itertools import zip_longest

from relocd.errors import InputError


def check_filter(topic: str, root: str) -> None:
    """`root` is the region's own branch, where only `events` may be read."""
    levels = topic.split("/")
    if levels[0] in ("$share", "$queue"):
        raise InputError(
            f"`topic` {topic!r}: a shared subscription would give some of the fleet's messages to "
            f"other clients; use {'/'.join(levels[2 if levels[0] == '$share' else 1 :])!r}"
        )
    if not topic:
        raise InputError("`topic` is empty")
    is_mixed = any(level not in ("+", "#") and set(level) & set("+#") for level in levels)
    if is_mixed or "#" in levels[:-1] or not topic.isprintable():
        raise InputError(f"`topic` {topic!r}: + and # must fill a level, and # must be the last")
    if _overlap(topic, f"{root}/+/#") and not covers(f"{root}/events/#", topic):
        raise InputError(f"`topic` {topic!r} would take in relocd's own messages below {root}")


def covers(wide: str, narrow: str) -> bool:
    """Whether a filter matches a topic, or every topic that another filter matches."""
    if narrow.startswith("$") and wide.startswith(("+", "#")):
        return False
    for ours, theirs in zip_longest(wide.split("/"), narrow.split("/")):
        if ours == "#":
            return True
        if theirs in (None, "#") or ours not in ("+", theirs):
            return False
    return True


def filled(topic: str | None, levels: list[str]) -> str:
    """A filter with `levels` in place of its wildcards. Those left over go on its end."""
    rest = list(levels)
    ours = [level for level in topic.split("/") if level != "#"] if topic else []
    ours = [(rest.pop(0) if rest else "") if level == "+" else level for level in ours]
    return "/".join(ours + rest)


def _overlap(one: str, other: str) -> bool:
    for pair in zip_longest(one.split("/"), other.split("/")):
        if "#" in pair:
            return True
        if None in pair or ("+" not in pair and pair[0] != pair[1]):
            return False
    return True
