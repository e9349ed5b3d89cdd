"""The unit of the main loop's work."""

from dataclasses import dataclass, field

from paho.mqtt.client import MQTTMessage

from relocd.engine.outcome import Outcome
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.verdicts import Verdict
from relocd.service.storage.journal import Entry


@dataclass
class Batch:
    """What one commit stores, publishes and acknowledges."""

    received: list[MQTTMessage] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    #: For each entry, its outcome and the seconds that it took to decide.
    outcomes: list[tuple[Outcome, float]] = field(default_factory=list)
    verdicts: list[tuple[Message, list[Verdict]]] = field(default_factory=list)

    @property
    def matters(self) -> bool:
        """Whether its loss would be more than the next fixes and ticks make good."""
        return bool(self.messages) or not all(entry.is_routine for entry in self.entries)
