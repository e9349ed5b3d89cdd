import asyncio

import pytest

from relocd.engine.plan_requests import Change, PlanRequest
from relocd.policies.situation import Move, MovePlan, Situation
from relocd.service.tasks import in_background
from relocd.service.workers.plan_table import PlanTable
from tests.support.cad import until


def request(unit, snapshot_number=1):
    return PlanRequest(Situation(0, ()), snapshot_number, Change(unit, "dispatched"))


class Worker:
    def __init__(self):
        self.asked, self.may_answer = [], asyncio.Event()

    async def __call__(self, asked):
        self.asked.append(asked.change.unit)
        await self.may_answer.wait()
        return MovePlan((Move(asked.change.unit, f"site {asked.snapshot_number}", ""),))


async def test_rows_are_filled_in_order_and_one_of_an_older_snapshot_never_answers():
    table, worker = PlanTable(), Worker()
    worker.may_answer.set()
    async with in_background(table.serve(worker)):
        table.refill([request(unit) for unit in "CAB"])
        await until(lambda: table.progress == (3, 3))
        assert worker.asked == ["C", "A", "B"]
        assert (await table.answer(request("A"), 60)).source == "table"
        plan, source = await table.answer(request("A", 2), 60)
        assert (plan.moves[0].site, source) == ("site 2", "solved")


async def test_a_row_that_is_needed_jumps_the_queue():
    table, worker = PlanTable(), Worker()
    async with in_background(table.serve(worker)):
        table.refill([request(unit) for unit in "ABCD"])
        await until(lambda: worker.asked)
        needed = asyncio.create_task(table.answer(request("D"), 60))
        await asyncio.sleep(0)
        worker.may_answer.set()
        assert (await needed).source == "solved"
        assert worker.asked == ["A", "D"]


async def test_a_row_that_a_hung_worker_holds_goes_to_another_within_the_deadline():
    table, hung, sound = PlanTable(), Worker(), Worker()
    sound.may_answer.set()
    async with in_background(table.serve(hung)):
        table.refill([request("A")])
        await until(lambda: hung.asked)
        async with in_background(table.serve(sound)):
            assert (await table.answer(request("A"), 1)).source == "solved"


async def test_a_row_that_kills_two_workers_is_given_up():
    async def dies(_):
        raise EOFError

    table = PlanTable()
    table.refill([request("A")])
    for _ in range(2):
        with pytest.raises(EOFError):
            await table.serve(dies)
    assert table.progress == (1, 1)
    assert await table.answer(request("A"), 60) is None
