"""Telling the sender of a message what became of it, once that is stored."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

from relocd.service.mqtt.broker import Broker
from relocd.service.mqtt.topics import Message


class Verdict(NamedTuple):
    """What became of one event."""

    id: str | None
    result: Literal["accepted", "duplicate", "rejected"]
    error: str | None = None


class Verdicts:
    """The messages that this process has published and is waiting for."""

    def __init__(self) -> None:
        self._waiting: dict[Message, list[asyncio.Future[list[Verdict]]]] = {}

    async def deliver(
        self, broker: Broker, messages: Sequence[Message], patience_s: float
    ) -> list[list[Verdict]]:
        answers = [asyncio.Future[list[Verdict]]() for _ in messages]
        for message, answer in zip(messages, answers, strict=True):
            self._waiting.setdefault(message, []).append(answer)
        try:
            broker.publish(messages)
            async with asyncio.timeout(patience_s):
                for answer in answers:
                    ends: list[asyncio.Future[Any]] = [answer, broker.lost]
                    await asyncio.wait(ends, return_when="FIRST_COMPLETED")
                    if not answer.done():
                        raise ConnectionError("this daemon went offline")
            return [answer.result() for answer in answers]
        finally:
            for message, answer in zip(messages, answers, strict=True):
                self._waiting[message].remove(answer)
                if not self._waiting[message]:
                    del self._waiting[message]

    def tell(self, stored: Iterable[tuple[Message, list[Verdict]]]) -> None:
        for message, verdicts in stored if self._waiting else ():
            for answer in self._waiting.get(message, ()):
                if not answer.done():
                    answer.set_result(verdicts)
                    break
