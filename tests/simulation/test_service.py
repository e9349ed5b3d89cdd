import math
from datetime import timedelta

import msgspec
import pytest

from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.fleet.events import OrderReply, SiteStatus, UnitPosition
from relocd.simulation.results.intervals import per_call
from relocd.simulation.results.run_stats import CALLS, SECONDS, RunStats
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support import desk
from tests.support.cad import wait_for
from tests.support.simulated import START, call, play, roster
from tests.support.towns import strip

ROUGH = {"calls": None, "travel_noise": 0.2, "decline_share": 0.3, "break_s": 1800, "fix_s": 120}


def test_with_no_travel_the_queue_is_that_of_the_erlang_c_formula(tmp_path):
    units, erlangs, mean_s = 3, 2.0, 1800
    workload = {
        "calls_per_day": erlangs * 86400 / mean_s,
        "on_scene": {"exponential_mean_s": mean_s},
        "transport_share": 0,
    }
    town = strip(tmp_path, weights=(1, 0), units=roster(U1="A", U2="A", U3="A"), workload=workload)
    scenario = Scenario(days=600)
    stats = RunStats.empty(town, scenario)
    service = SimulatedService(town, scenario, on_reached=stats.add)
    while not service.is_over:
        service.advance()

    all_busy = erlangs**units / math.factorial(units) * units / (units - erlangs)
    waits = all_busy / (sum(erlangs**k / math.factorial(k) for k in range(units)) + all_busy)
    assert stats.queued / stats.by_batch[:, CALLS].sum() == pytest.approx(waits, abs=0.015)
    wait_s = per_call(stats.by_batch[:, SECONDS], stats.by_batch[:, CALLS])
    assert wait_s.low < waits * mean_s / (units - erlangs) < wait_s.high < 1.25 * wait_s.low


def test_the_daemon_gives_the_simulators_orders_for_the_same_events(stage, busy_city):
    played = play(busy_city, policy="ddsm", **ROUGH)
    simulated = [
        msgspec.json.decode(msgspec.json.encode(order))
        for outcome in played.outcomes
        for order in (*outcome.cancelled, *outcome.issued)
    ]
    assert len(simulated) > 20
    assert any(isinstance(event, OrderReply) for event in played.events)

    cad = stage.cad(busy_city.name)
    stage.relocd(busy_city.folder, policy="ddsm", clock="events").online()
    for event in played.events:
        cad.publish(msgspec.json.encode(event))
    decisions = sum(outcome.decision is not None for outcome in played.outcomes)
    wait_for(lambda: len(cad.on("decisions")) >= decisions, "the last decision")
    assert cad.on("orders") == simulated
    assert not cad.on("rejected")


@pytest.mark.parametrize("policy", ["dmexclp", "ddsm"])
def test_under_all_real_operations_the_engine_and_the_service_agree(busy_city, policy):
    played = play(busy_city, policy=policy, days=1, **ROUGH)
    seen = {each.call: each for outcome in played.outcomes for each in outcome.responses}
    assert seen.keys() == played.reached.keys()
    for name, reached in played.reached.items():
        assert seen[name].seconds == pytest.approx(reached.response_s, abs=0.01)
    moves = [order for outcome in played.outcomes for order in outcome.issued if order.from_site]
    crews = played.service.crews.values()
    assert sum(crew.moves + crew.declined for crew in crews) == len(moves)
    assert all(crew.to_posts_s + crew.on_calls_s < crew.duty_s for crew in crews)
    warnings = {each.message for outcome in played.outcomes for each in outcome.notices}
    assert not {message for message in warnings if "ignored" in message or "unknown" in message}


def test_a_crew_that_declines_stays_where_it_is(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="B"))
    (tmp_path / "compliance.csv").write_text("available,site\n1,A\n2,B\n")
    calls = (call("a", 100, 0, on_scene_s=3000), call("b", 1500, 0))
    assert play(town, *calls, policy="table").responses()["b"] == ("U2", 0)
    declined = play(town, *calls, policy="table", decline_share=1)
    assert declined.responses()["b"] == ("U2", 240)
    assert sum(crew.moves for crew in declined.service.crews.values()) == 0


def test_a_crew_whose_order_the_dispatcher_rejects_turns_back(tmp_path):
    town = strip(tmp_path, units=roster(U1="A"))
    service = SimulatedService(town, Scenario(start=START, calls=(), fix_s=45))
    service.advance()
    service.take(OrderIssued("o1", desk.START, "U1", "A", "D", 1080, None, ""))
    nodes = []
    while service.due < START + 600:
        fixes = [event for event in service.advance() if isinstance(event, UnitPosition)]
        nodes += [town.travel.finder.nearest_to(fix.lat, fix.lon)[0] for fix in fixes]
        if len(nodes) == 3:
            service.take(OrderCancelled("x", desk.START, "U1", "o1", "", "rejected"))
    assert nodes == [1, 2, 3, 2, 1, 0]
    assert service.crews["U1"].moves == 0


def test_a_closure_that_is_played_in_moves_the_unit(tmp_path):
    closure = SiteStatus("e", desk.START + timedelta(seconds=60), "A", False)
    played = play(strip(tmp_path, units=roster(U1="A")), call("c", 3600, 0), script=(closure,))
    assert played.responses() == {"c": ("U1", 240)}
