"""One replay, from its files to its verdict."""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import aiomqtt
import msgspec
from rich.console import Console
from rich.progress import Progress

from relocd.engine.engine import DECISION_REVISION
from relocd.engine.messages import OrderIssued
from relocd.errors import InputError
from relocd.feeds.feeds import Feeds
from relocd.region.load import load_region
from relocd.replay.difference import difference
from relocd.replay.log import Line, header
from relocd.replay.player import Player, Result
from relocd.replay.script import Script
from relocd.replay.sentences import counted, difference_lines
from relocd.replay.targets import own_daemon, running_daemon
from relocd.replay.traffic import Order, orders_in
from relocd.service.mqtt.topics import Topics
from relocd.service.settings import Settings

_REFUSALS_SHOWN = 10


class Replay:
    """Reads its files when it is made, plays once, and then tells what came of it."""

    def __init__(self, path: Path, settings: Settings, expect: Path | None = None) -> None:
        self.region, self._path, self._settings = load_region(settings.region), path, settings
        self._topics = Topics(self.region.name)
        feeds = Feeds(settings.feeds, self._topics.root, self.region.config.timezone)
        self._script = Script(path, feeds, self._topics)
        self._expected = orders_in(expect) if expect else None

    async def play(
        self,
        speed: float | None = None,
        *,
        to_broker: bool = False,
        force: bool = False,
        on_order: Callable[[Order], None] | None = None,
    ) -> Result:
        """To a daemon of its own, unless `to_broker` asks for the one at `settings.mqtt`."""
        target = (
            running_daemon(self._settings, self._topics, force=force)
            if to_broker
            else own_daemon(self._settings, self._script)
        )
        is_quiet = on_order is not None or not sys.stderr.isatty()
        try:
            with Progress(console=Console(stderr=True), transient=True, disable=is_quiet) as bar:
                task = bar.add_task("replaying", total=len(self._script.steps))
                async with target as client:
                    player = Player(client, self._topics, self._script, on_order)
                    self.result = await player.play(speed, lambda: bar.advance(task))
        except aiomqtt.MqttError as error:
            raise InputError(f"the replay lost its broker: {error}") from None
        self.orders = list(self.result.orders.values())
        self.stretches = [] if self._expected is None else difference(self._expected, self.orders)
        return self.result

    def write_orders(self, file: BinaryIO) -> None:
        file.write(header(self.region.name))
        for order in self.orders:
            payload = msgspec.Raw(msgspec.json.encode(order))
            file.write(Line(order.time, self._topics.orders(order.unit), payload).encoded())

    def summary(self) -> dict[str, Any]:
        result, marks = self.result, [mark for marks in self.stretches for mark in marks]
        summary = {
            "events": result.sent,
            "decisions": len(result.decisions),
            "orders": self.orders,
            "rejected": [refusal._asdict() for refusal in result.refusals],
            "replies_left_out": result.idle_replies,
        }
        if self._expected is not None:
            summary["missing"] = [order for sign, order in marks if sign == "-"]
            summary["unexpected"] = [order for sign, order in marks if sign == "+"]
        return summary

    def warnings(self) -> Iterator[str]:
        result = self.result
        for refusal in result.refusals[:_REFUSALS_SHOWN]:
            yield f"{self._path}, line {refusal.line}: rejected: {refusal.error}"
        if (more := len(result.refusals) - _REFUSALS_SHOWN) > 0:
            yield f"{more:,} more were rejected; --json lists them all"
        if result.idle_replies:
            yield f"replies left out, as their orders were not given again: {result.idle_replies}"
        if not result.decisions:
            yield "nothing was decided: the log has no status, or the daemon already knew its ids"
        yield from self._changed_orders()
        was_recorded = sum(fallback for *_, fallback in self._script.recorded.values())
        if [*result.decisions.values()].count("fallback") > was_recorded:
            yield "the daemon's fallback answered for a late plan, so another run may differ"

    def _changed_orders(self) -> Iterator[str]:
        logged: list[Order] = list(self._script.issued.values())
        given: list[Order] = [each for each in self.orders if isinstance(each, OrderIssued)]
        if not (logged and difference(logged, given)):
            return
        if self._script.revision in (0, DECISION_REVISION):
            cause = "the policy, rules, region or release of relocd may differ"
        else:
            cause = "another release of relocd gave them, and this one decides otherwise"
        yield f"the orders are not those in the log: {cause}"

    def verdict(self) -> Iterator[str]:
        result, issued = self.result, sum(isinstance(each, OrderIssued) for each in self.orders)
        yield (
            f"{counted(result.sent, 'event')}, {counted(len(result.decisions), 'decision')}, "
            f"{counted(issued, 'order')}, {len(self.orders) - issued:,} cancelled, "
            f"{len(result.refusals):,} rejected."
        )
        if self.stretches:
            yield from difference_lines(self.stretches, self.region.zone)
        elif self._expected is not None:
            yield "The orders are as expected."
