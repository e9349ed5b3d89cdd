"""Messages that are committed, and that the broker has not confirmed."""

import asyncio
from collections import deque
from collections.abc import Iterable
from itertools import islice

from relocd.service.broker import Broker
from relocd.service.topics import Message


class Outbox:
    """Redis holds the same list, so whoever leads next sends them again, byte for byte."""

    def __init__(self, lines: Iterable[bytes] = ()) -> None:
        parts = (line.partition(b"\n") for line in lines)
        self._messages = deque(Message(topic.decode(), payload) for topic, _, payload in parts)
        #: One for each of the first so many messages, on the present connection.
        self._receipts: deque[asyncio.Future[None]] = deque()

    def unsent(self) -> deque[Message]:
        while self._receipts and self._receipts[0].done():
            self._receipts.popleft()
            self._messages.popleft()
        return self._messages

    def send(self, broker: Broker) -> None:
        """Those not yet sent on this connection, in order."""
        self._receipts += broker.publish(list(islice(self._messages, len(self._receipts), None)))

    def start_over(self) -> None:
        """For a new connection."""
        self.unsent()
        self._receipts.clear()


def as_lines(messages: Iterable[Message]) -> list[str]:
    return [f"{message.topic}\n{message.payload.decode()}" for message in messages]
