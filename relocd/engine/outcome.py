"""All that came of one event."""

from typing import Any

from msgspec import Struct

from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.engine.plan_requests import PlanRequest
from relocd.fleet.effects import Notice, Response
from relocd.policies.zones import Coverage


class Outcome(Struct, frozen=True):
    """To be published in this order: `advice`, `cancelled`, `issued`, `decision`."""

    cancelled: list[OrderCancelled] = []
    issued: list[OrderIssued] = []
    decision: Decision | None = None
    #: With a decision: the coverage after the event and before the orders.
    coverage_before: Coverage | None = None
    #: What the plan answered, if one was needed.
    request: PlanRequest | None = None
    responses: list[Response] = []
    notices: list[Notice] = []
    advice: list[Any] = []
