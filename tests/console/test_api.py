from datetime import UTC, datetime, timedelta

import pytest

from tests.console.room import START, Room, after
from tests.support.cad import wait_for
from tests.support.towns import at


def unit(state, name):
    return next(each for each in state["units"] if each["id"] == name)


@pytest.fixture(scope="module")
def still(shared_stage):
    """U1 is at A and U2 at B, D is closed, and no test changes that."""
    room = Room(shared_stage, clock="events", town={"sites": {"A": {"capacity": 1}}})
    room.cad.decision(room.cad.send("site.status", site="D", open=False, time=START))
    assert room.post_units(START, U1="A", U2="B") == {}
    room.state(lambda state: state["units"])
    yield room
    room.close()


def test_the_state_shades_each_demand_point_by_its_cover(still):
    state = still.get("state")
    assert state["coverage"] == {"once": 0.75, "twice": 0, "r2": 1, "levels": "2211"}
    assert (state["time"], state["closed_sites"]) == ("2026-03-02T10:00:00Z", ["D"])
    assert [(each["id"], each["post"]) for each in state["units"]] == [("U1", "A"), ("U2", "B")]
    assert state["health"]["role"] == "leader"


def test_what_if_gives_the_table_s_plan_for_a_dispatch(still):
    ask = lambda: still.get("what-if/dispatch", unit="U1")  # noqa: E731
    answer = wait_for(lambda: (got := ask())["ready"] and got)
    assert [(move["unit"], move["from"], move["to"]) for move in answer["moves"]] == [
        ("U2", "B", "A")
    ]
    assert (answer["before"]["levels"], answer["after"]["levels"]) == ("1211", "2111")


@pytest.mark.parametrize(
    ("site", "once", "travel_s", "rules"),
    [
        ("C", 0.65, 360, []),
        ("B", 0.75, 0, []),
        ("A", 0.5, 360, ["over_capacity"]),
        ("D", 0.6, 720, ["site_closed"]),
    ],
)
def test_a_tried_move_is_measured_and_judged_but_not_issued(still, site, once, travel_s, rules):
    answer = still.get("what-if/move", unit="U2", site=site)
    assert (answer["before"]["once"], answer["after"]["once"]) == (0.75, once)
    assert (answer["moves"][0]["travel_s"], answer["broken_rules"]) == (travel_s, rules)
    assert unit(still.get("state"), "U2")["post"] == "B"
    assert still.cad.orders() == {}


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("what-if/move?unit=U1", None, 400, "`site` is missing"),
        ("what-if/move?unit=U1&site=Z", None, 404, "unknown site 'Z'"),
        ("what-if/dispatch?unit=U9", None, 404, "unknown unit 'U9'"),
        ("what-if/order?order=o1", None, 409, "no longer holds"),
        ("timeline?hours=nan", None, 400, "`hours` must be"),
        ("timeline?hours=25", None, 400, "at most 24"),
        ("state?at=2026-03-02T08:00:00", None, 400, "RFC 3339"),
        ("state?at=2026-03-02T09:00:00+01:00", None, 404, "nothing from before"),
        ("stream", None, 426, "WebSocket"),
        ("actions", b"{", 400, "an action is"),
        ("actions", b"[]", 400, "Expected `object`"),
        ("actions", b"[" * 5000, 400, "nested"),
        ("actions", {"type": "unit.pin", "unit": "U1"}, 400, "`pinned`"),
        ("actions", {"type": "unit.status", "unit": "U1", "status": "off_duty"}, 400, "`type`"),
        ("actions", {"type": "unit.pin", "unit": "U9", "pinned": True}, 404, "unknown unit"),
        ("actions", {"type": "site.status", "site": "Z", "open": True}, 404, "unknown site"),
        ("actions", {"type": "order.reply", "order": "o1", "answer": "accepted"}, 409, "o1"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_is_told_its_cause(still, path, body, status, cause):
    got, _, view = still.request(f"/api/{path}", body)
    assert got == status
    assert cause in view["error"]


def test_the_region_is_sent_only_to_those_who_lack_it(still):
    _, headers, region = still.request("/api/region")
    assert region["demand"]["weight"] == [50, 25, 15, 10]
    assert region["edition"] == still.get("state")["edition"]
    assert still.request("/api/region", If_None_Match=headers["ETag"])[0] == 304


def test_an_order_shows_with_its_route_and_effect_until_it_is_carried_out(open_room):
    room = open_room(clock="events")
    assert room.get("state")["time"] is None
    assert room.get("timeline")["samples"] == room.get("today")["crews"] == []
    assert (
        room.request("/api/actions", {"type": "site.status", "site": "A", "open": False})[0] == 409
    )
    room.post_units(START, U1="A", U2="B")
    assert room.status("U1", "dispatched", time=START) == {"U2": "A"}
    room.cad.send("clock.tick", time=after(3))
    state = room.state(lambda state: state["time"] == "2026-03-02T10:03:00Z")
    (order,), driving = state["orders"], unit(state, "U2")
    assert order["reason"] == room.cad.orders()[order["id"]]["reason"]
    assert (order["state"], driving["arrives"]) == ("issued", "2026-03-02T10:06:00Z")
    ends = [driving["route"][0][0], driving["route"][-1][0]]
    assert ends == pytest.approx([at(2)["lat"], at(0)["lat"]], abs=1e-5)
    effect = room.get("what-if/order", order=order["id"])
    assert (effect["before"]["once"], effect["after"]["once"]) == (0.25, 0.5)

    room.cad.send("clock.tick", time=after(7))
    assert unit(room.state(lambda state: not state["orders"]), "U2")["route"] is None


def test_actions_are_events_that_overrule_a_cad_whose_clock_is_ahead(open_room):
    room = open_room(mode="approval")
    room.post_units(U1="A", U2="B")
    ahead = datetime.now(UTC) + timedelta(seconds=45)
    room.cad.decision(room.cad.send("site.status", site="B", open=True, time=ahead))
    done = room.act("unit.pin", unit="U1", pinned=True)
    assert room.cad.decision(done["event"]["id"])["orders"] == []

    (order_id,) = room.act("site.status", site="B", open=False)["decision"]["orders"]
    state = room.state(lambda state: state["orders"])
    assert (state["closed_sites"], unit(state, "U1")["pinned"]) == (["B"], True)
    assert (state["orders"][0]["state"], unit(state, "U2")["post"]) == ("pending", "B")
    assert state["orders"][0]["reply_by"] == room.cad.orders()[order_id]["reply_by"]

    room.act("order.reply", order=order_id, answer="accepted")
    state = room.state(lambda state: state["orders"][0]["state"] == "accepted")
    assert unit(state, "U2")["post"] == state["orders"][0]["to"]


def test_shadow_orders_show_but_take_no_reply(open_room):
    room = open_room(mode="shadow", town={"travel": {"matrix": "times.csv"}})
    room.cad.roll_call(U1="A", U2="B")
    room.cad.status("U1", "dispatched")
    state = room.state(lambda state: state["orders"])
    (order,) = state["orders"]
    assert (order["to"], order["reply_by"], len(order["route"])) == ("A", None, 2)
    assert state["coverage"]["once"] == 0.25
    assert room.get("what-if/order", order=order["id"])["after"]["once"] == 0.5
    reply = {"type": "order.reply", "order": order["id"], "answer": "accepted"}
    status, _, view = room.request("/api/actions", reply)
    assert (status, "shadow" in view["error"]) == (409, True)
