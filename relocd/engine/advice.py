"""Advice on dispatch and on breaks. It changes nothing by itself."""

from relocd.engine.advice_messages import Advice
from relocd.engine.state import State
from relocd.fleet.effects import Effects
from relocd.fleet.events import Event
from relocd.policies.policy import Policy


class Advisor:
    def __init__(self, policy: Policy) -> None:
        self._policy = policy

    def advise(self, event: Event, state: State, out: Effects) -> list[Advice]:
        """What to advise after an event that has been applied to the state."""
        return []
