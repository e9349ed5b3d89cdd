"""Advice, which the CAD is free to ignore. The docstrings are published with the schemas."""

from datetime import datetime

from msgspec import Struct, field


class AdvisedUnit(Struct, frozen=True):
    """A unit that could take a call. `eta_s` counts from now, turnout included."""

    unit: str
    eta_s: float
    #: Whether it would meet the target of the call's priority.
    in_time: bool
    #: The share of all demand that would lose its last unit within r1, and the site amid it.
    hole: float = 0
    hole_at: str | None = None
    #: The less urgent call that it is on its way to, and would leave.
    leaves: str | None = None
    unit_type: str | None = None


class DispatchAdvice(Struct, frozen=True, tag_field="type", tag="advice.dispatch"):
    """The best few units for a new call, best first. It is empty when no unit can go."""

    id: str
    time: datetime
    cause: str
    call: str
    units: tuple[AdvisedUnit, ...]


class ReassignAdvice(Struct, frozen=True, tag_field="type", tag="advice.reassign"):
    """Hand a call over to a unit that would be there sooner than `from`, which is on its way."""

    id: str
    time: datetime
    cause: str
    call: str
    from_unit: str = field(name="from")
    to: str
    saves_s: float
    reason: str
    #: The less urgent call that `to` is on its way to, which then needs another unit.
    leaves: str | None = None


class BreakAdvice(Struct, frozen=True, tag_field="type", tag="advice.break"):
    """Now is a good time for a crew's break. It should begin by `due_by`."""

    id: str
    time: datetime
    cause: str
    unit: str
    site: str
    length_s: float
    due_by: datetime
    reason: str
    #: Above 0, the crew is not at the site: it should stand down now, and drive there.
    travel_s: float = 0


Advice = DispatchAdvice | ReassignAdvice | BreakAdvice
