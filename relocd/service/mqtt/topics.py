"""A region's MQTT topics, and what goes on each."""

from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from relocd.engine.outcome import Outcome
from relocd.service.escaping import topic_level


class Message(NamedTuple):
    """One to be published."""

    topic: str
    payload: bytes


class Topics:
    """The names of the topics below `relocd/<region>`."""

    def __init__(self, region_name: str) -> None:
        self.root = f"relocd/{region_name}"
        self.events, self.decisions = f"{self.root}/events", f"{self.root}/decisions"
        self.advice, self.shadow = f"{self.root}/advice", f"{self.root}/shadow"
        self.shared_status = f"{self.root}/status"
        #: relocd writes to itself here: a marker for the end of a backlog, and its receipts.
        self.sync = f"{self.root}/sync"
        #: Below it, the bridge says of each source and webhook whether it can be reached.
        self.sources = f"{self.root}/sources"
        #: A shadow daemon beside another says everything below `shadow`.
        self.is_aside = False

    @property
    def status(self) -> str:
        return self._own("status")

    @property
    def alarms(self) -> str:
        return self._own("alarms")

    @property
    def rejected(self) -> str:
        return self._own("rejected")

    @property
    def own_events(self) -> str:
        """For what is done in this daemon's console."""
        return self._own("events")

    def _own(self, name: str) -> str:
        return f"{self.shadow if self.is_aside else self.root}/{name}"

    def orders(self, unit: str) -> str:
        return f"{self.root}/orders/{topic_level(unit)}"

    def messages(self, outcome: Outcome, in_shadow: bool = False) -> list[Message]:
        """In shadow, all goes below `shadow`, and `decisions` tells of no orders."""
        root, decision = self.shadow if in_shadow else self.root, outcome.decision
        said: list[tuple[str, object]] = [(f"{root}/advice", each) for each in outcome.advice]
        said += [
            (f"{root}/orders/{topic_level(order.unit)}", order)
            for group in (outcome.cancelled, outcome.issued)
            for order in group
        ]
        if decision:
            said.append((f"{root}/decisions", decision))
            if in_shadow and decision.cause is not None and not self.is_aside:
                said.append((self.decisions, replace(decision, orders=())))
        return [Message(topic, msgspec.json.encode(body)) for topic, body in said]
