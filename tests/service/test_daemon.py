from relocd.service.daemon import Daemon
from tests.support.cad import until


def test_a_dispatch_is_answered_with_a_move_and_sigterm_ends_it_cleanly(each_stage, town):
    cad, relocd = each_stage.cad(), each_stage.relocd(town)
    relocd.online()
    cad.decision(cad.roll_call(U1="C", U2="A"))
    assert cad.moves(cad.status("U1", "dispatched")) == {"U2": "B"}
    assert relocd.stop() == 0


async def test_it_runs_inside_another_program(stage, town):
    cad = stage.cad()
    async with Daemon(stage.settings(town, http="127.0.0.1:0")).running() as daemon:
        cause = cad.roll_call(U1="C", U2="A")
        await until(lambda: cad.decided(cause))
        assert [entry.event.id async for _, entry in daemon.journal.read()][-1] == cause
