"""From one event, through the engine and the plan table, into a batch."""

import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Literal

from msgspec.structs import replace

from relocd.engine.messages import moment
from relocd.engine.outcome import Outcome
from relocd.engine.plan_requests import PlanRequest, PlanResult
from relocd.errors import EventError
from relocd.fleet.events import OWN_FEED, ClockStep, ClockTick, Event, FleetSnapshot, PictureDoubt
from relocd.service.host_clock import boot_id, read_clock
from relocd.service.logs import log
from relocd.service.monitoring.incidents import Incidents
from relocd.service.pipeline.batch import Batch
from relocd.service.runtime import Runtime
from relocd.service.storage.journal import entry_for
from relocd.service.storage.store import Store
from relocd.service.storage.stored_state import checkpoint

_LEAST_STEP_S = 1

#: By an event's id and time: the wall clock that it met, and whether it was held and fell back.
Recorded = Mapping[tuple[str, datetime], tuple[float, bool, bool]]


class Decider:
    """For one term. It also makes the daemon's own events: ticks, doubts and steps of the clock."""

    def __init__(
        self, runtime: Runtime, store: Store, incidents: Incidents, recorded: Recorded
    ) -> None:
        self._runtime = runtime
        self._store = store
        self._incidents = incidents
        self._recorded = recorded
        self._has_read_clock = False

    async def now(self, batch: Batch) -> float | None:
        """None on the events' clock. If the host's clock has been set, the engine is told first."""
        if self._runtime.settings.clock != "wall":
            return None
        notes, (now, offset_s) = self._store.notes, read_clock()
        is_comparable = self._has_read_clock or notes.boot == boot_id() != ""
        step_s = offset_s - notes.clock_offset_s if is_comparable else 0
        notes.boot, notes.clock_offset_s, self._has_read_clock = boot_id(), offset_s, True
        if abs(step_s) >= _LEAST_STEP_S:
            log.warning("the host's clock was set", by_s=round(step_s, 1))
            step = ClockStep(_own_id("step"), moment(now), step_s, feed=OWN_FEED)
            await self._take_own(step, batch, now, hold=True)
        return now

    async def tick(self, batch: Batch) -> bool:
        """Runs the timers, on the wall clock. Returns whether that worked."""
        now = await self.now(batch)
        assert now is not None
        tick = ClockTick(f"tick-{now:.6f}", moment(now), feed=OWN_FEED)
        return await self._take_own(tick, batch, now, hold=False)

    async def doubt(
        self,
        batch: Batch,
        why: str,
        alarm: Literal["picture_in_doubt", "ids_reused"] = "picture_in_doubt",
    ) -> None:
        """Raises the alarm, and asks for a snapshot."""
        now = await self.now(batch)
        stamp = moment(max(now or self._runtime.engine.state.fleet.now, 0))
        event = PictureDoubt(_own_id("doubt"), stamp, why[:300], alarm, feed=OWN_FEED)
        await self._take_own(event, batch, now, hold=True)

    async def take(self, event: Event, batch: Batch, now: float | None, hold: bool) -> None:
        """Whatever it raises, the event has changed nothing."""
        runtime, began = self._runtime, time.perf_counter()
        before = checkpoint(runtime.engine.state)
        try:
            await self._add(event, batch, now, hold, began)
        except EventError:
            raise
        except Exception as error:
            runtime.adopt(checkpoint(before))
            if not isinstance(event, FleetSnapshot):
                raise
            # The fault may lie in what we remember, and a snapshot must always put that right.
            self._incidents.failed("applying a snapshot", error)
            state = runtime.engine.state
            state.fleet.units, state.fleet.calls, state.fleet.hotspots = {}, {}, {}
            state.snapshot = replace(state.snapshot, units=(), bystanders=(), hotspots=())
            state.snapshot_number += 1
            try:
                await self._add(event, batch, now, hold, began)
            except Exception:
                runtime.adopt(before)
                raise

    async def _take_own(self, event: Event, batch: Batch, now: float | None, hold: bool) -> bool:
        with self._incidents.guard(f"a {event.__struct_config__.tag}"), suppress(EventError):
            await self.take(event, batch, now, hold)
            return True
        return False

    async def _add(
        self, event: Event, batch: Batch, now: float | None, hold: bool, began: float
    ) -> None:
        runtime = self._runtime
        now, hold, falls_back = self._recorded.get((event.id, event.time), (now, hold, False))
        outcome = await self._decide(event, now, hold, falls_back)
        took_s = time.perf_counter() - began
        entry = entry_for(event, outcome, hold, runtime.engine)
        batch.messages += runtime.topics.messages(outcome, runtime.settings.mode == "shadow")
        batch.entries.append(entry)
        batch.outcomes.append((outcome, took_s))

    async def _decide(
        self, event: Event, now: float | None, hold: bool, falls_back: bool
    ) -> Outcome:
        runtime = self._runtime
        deciding = runtime.engine.decide(event, now, hold)
        # One event may make two requests, and the deadline is for both.
        deadline = time.monotonic() + runtime.settings.deadline_s
        try:
            request = next(deciding)
            while True:
                try:
                    answer = None if falls_back else await self._answer(request, deadline)
                    answer = answer or runtime.engine.fallback(request)
                except Exception as error:
                    # The engine keeps the fact, and does without the plan.
                    request = deciding.throw(error)
                else:
                    request = deciding.send(answer)
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome

    async def _answer(self, request: PlanRequest, deadline: float) -> PlanResult | None:
        runtime = self._runtime
        answer = await runtime.pool.table.answer(request, max(deadline - time.monotonic(), 0))
        if answer is None:
            log.warning("no plan in time", deadline_s=runtime.settings.deadline_s)
        return answer


def _own_id(kind: str) -> str:
    return f"{kind}-{uuid.uuid4().hex[:16]}"
