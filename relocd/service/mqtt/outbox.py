"""Messages that are committed, and that the broker has not confirmed."""

import asyncio
from collections import deque
from collections.abc import Iterable
from itertools import islice, pairwise

from relocd.service.mqtt.broker import Broker
from relocd.service.mqtt.topics import Message

# The embedded broker serves each subscription on its own, so orders get a lead on their decision.
_LEAD_S = 0.002
# After so many connections lost on one message it is sent alone, and after so many given up.
_ALONE_AFTER, _DROPPED_AFTER = 2, 6


class Outbox:
    """Redis holds the same list, so whoever leads next sends them again, byte for byte."""

    def __init__(self, lines: Iterable[bytes] = ()) -> None:
        parts = (line.partition(b"\n") for line in lines)
        self._messages = deque(Message(topic.decode(), payload) for topic, _, payload in parts)
        #: One for each of the first so many messages, on the present connection.
        self._receipts: deque[asyncio.Future[None]] = deque()
        self._paused: Broker | None = None
        #: The connections on which the first message has been sent in vain.
        self._tries = 0
        self._goes_singly = False

    def unsent(self) -> deque[Message]:
        while self._receipts and self._receipts[0].done():
            self._receipts.popleft()
            self._messages.popleft()
            self._tries = 0
        return self._messages

    def send(self, broker: Broker) -> None:
        """Those not yet sent on this connection, in order."""
        if self._paused is broker:
            return
        due = list(islice(self._messages, len(self._receipts), None))
        count = len(due) if broker.keeps_order else _up_to_a_decision(due)
        self._goes_singly &= bool(due)
        count = 1 if self._goes_singly else count
        self._receipts += broker.publish(due[:count])
        if count < len(due):
            self._paused, later = broker, asyncio.get_running_loop().call_later
            self._receipts[-1].add_done_callback(lambda _: later(_LEAD_S, self._resume, broker))

    def start_over(self) -> None:
        """For a new connection."""
        self.unsent()
        self._receipts.clear()

    def drop_refused(self) -> Message | None:
        """Once for each connection that the broker has accepted. It may close one over a message
        that is too large or whose topic it does not allow, and that must not hold up all others.
        """
        self._tries += bool(self.unsent())
        self._goes_singly |= self._tries > _ALONE_AFTER
        if self._tries <= _DROPPED_AFTER:
            return None
        self._tries = 0
        return self._messages.popleft()

    def _resume(self, broker: Broker) -> None:
        if not broker.lost.done():
            self._paused = None
            self.send(broker)


def _up_to_a_decision(messages: list[Message]) -> int:
    """How many come before the first decision that follows an order or advice."""
    for count, (one, next_one) in enumerate(pairwise(messages), 1):
        if (
            one.topic.split("/")[-2] == "orders" or one.topic.endswith("/advice")
        ) and next_one.topic.endswith("/decisions"):
            return count
    return len(messages)


def as_lines(messages: Iterable[Message]) -> list[str]:
    """Messages as Redis keeps them: the topic, a line break and the payload."""
    return [f"{message.topic}\n{message.payload.decode()}" for message in messages]
