"""What a mapping makes of samples, and what it has no meaning for."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct

from relocd.bridge.trial.samples import SampleMessage
from relocd.errors import EventError
from relocd.feeds.feed import Feed
from relocd.feeds.shapes import UnknownWordError
from relocd.region.region import Region

_LONGEST_LINE = 400
_REMEDIES = {
    "unit": "Units that are not in the roster; relocd learns them, or `values.unit` renames them",
    "site": "Sites that the region does not have; add them to it or to `values.site`",
}


class Tried(Struct):
    where: str
    message: Any
    events: list[dict[str, Any]]
    errors: list[str]


class TrialResult(Struct):
    messages: list[Tried]
    #: By field: the words, units and sites that mean nothing here, each with its count.
    unmapped: dict[str, Counter[str]]
    #: A mapping to start from, if the feed had none or one was asked for.
    draft: str | None = None

    def text(self, shown: int) -> str:
        """Messages with an error are shown before the others are."""
        numbers = sorted(range(len(self.messages)), key=lambda n: bool(self.messages[n].errors))
        chosen = [self.messages[number] for number in sorted(numbers[::-1][:shown])]
        lines = [line for tried in chosen for line in _lines(tried)]
        events = sum(len(each.events) for each in self.messages)
        errors = sum(len(each.errors) for each in self.messages)
        more = f"; {len(chosen)} are shown" if len(chosen) < len(self.messages) else ""
        lines += [
            "",
            f"Messages: {len(self.messages)}{more}. Events: {events}. Rejected: {errors}.",
        ]
        for field, words in self.unmapped.items():
            remedy = _REMEDIES.get(
                field, f"Words that are not mapped; add them to `values.{field}`"
            )
            listed = ", ".join(f"{word!r} ({count})" for word, count in words.most_common(60))
            lines.append(f"{remedy}: {listed}")
        return "\n".join(lines).strip()


def try_feed(
    feed: Feed, samples: list[SampleMessage], region: Region | None, now: float
) -> TrialResult:
    findings = TrialResult([], {})
    for where, message, topic in samples:
        if isinstance(message, EventError):
            findings.messages.append(Tried(where, None, [], [str(message)]))
            continue
        drafts = feed.drafts(topic, message, now)
        unknown = [(e.field, e.word) for _, e, *_ in drafts if isinstance(e, UnknownWordError)]
        findings.messages.append(tried := Tried(where, _plain(message), [], []))
        for event in feed.events(drafts, now):
            if isinstance(event, EventError):
                tried.errors.append(str(event))
            else:
                tried.events.append(fields := msgspec.to_builtins(event))
                unknown += _strangers(fields, region) if region else ()
        for field, word in unknown:
            findings.unmapped.setdefault(field, Counter())[word] += 1
    return findings


def _strangers(fields: dict[str, Any], region: Region) -> Iterator[tuple[str, str]]:
    for report in fields.get("units") or [fields]:
        if region.roster and report.get("unit") not in (None, *region.roster):
            yield "unit", report["unit"]
        if "site" in report and report["site"] not in region.sites.index:
            yield "site", report["site"]


def _plain(message: Any) -> Any:
    return msgspec.to_builtins(message, enc_hook=str)


def _lines(tried: Tried) -> Iterator[str]:
    yield _visible(f"{tried.where}: {json.dumps(tried.message, ensure_ascii=False)}")
    for event in tried.events:
        rest = (f"{k}={v}" for k, v in event.items() if k not in ("type", "id", "feed"))
        yield _visible(f"    -> {event['type']} {' '.join(rest)}")
    yield from (_visible(f"    rejected: {error}") for error in tried.errors)
    if not (tried.events or tried.errors):
        yield "    passed over"


def _visible(line: str) -> str:
    """A vendor's text must not steer the terminal."""
    cut = line[:_LONGEST_LINE] + ("…" if len(line) > _LONGEST_LINE else "")
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in cut)
