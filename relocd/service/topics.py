"""A region's MQTT topics, and what goes on each."""

from typing import NamedTuple

import msgspec

from relocd.engine.outcome import Outcome


class Message(NamedTuple):
    topic: str
    payload: bytes


def topic_level(text: str) -> str:
    """An id as one level of a topic: all but letters, digits and `-_.` is percent-encoded."""
    return "".join(
        char if char.isalnum() or char in "-_." else "".join(f"%{b:02X}" for b in char.encode())
        for char in text
    )


class Topics:
    def __init__(self, region_name: str) -> None:
        self.root = f"relocd/{region_name}"
        self.events, self.status = f"{self.root}/events", f"{self.root}/status"
        self.decisions, self.rejected = f"{self.root}/decisions", f"{self.root}/rejected"

    def orders(self, unit: str) -> str:
        return f"{self.root}/orders/{topic_level(unit)}"

    def messages(self, outcome: Outcome) -> list[Message]:
        orders = [
            Message(self.orders(order.unit), msgspec.json.encode(order))
            for group in (outcome.cancelled, outcome.issued)
            for order in group
        ]
        if outcome.decision is None:
            return orders
        return [*orders, Message(self.decisions, msgspec.json.encode(outcome.decision))]
