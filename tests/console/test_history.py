import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.console.history_views import timeline_view
from relocd.console.ledger import Ledger, Sample
from relocd.policies.zones import Coverage
from tests.console.room import START, Room, after
from tests.support.towns import at


@pytest.fixture(scope="module")
def morning(shared_stage):
    """Yesterday's late call, then one today; U2 refuses one move, lets one lapse and makes one."""
    room = Room(shared_stage, clock="events", mode="approval")
    cad, night = room.cad, -40 * 60

    def order_on_dispatch(minute, **fields):
        assert room.status("U1", "dispatched", time=after(minute), **fields) == {"U2": "A"}
        return room.state(lambda state: state["orders"])["orders"][0]["id"]

    room.post_units(after(night), U1="A")
    cad.send("call.received", call="old", time=after(night + 1), **at(3))
    room.status("U1", "on_scene", call="old", time=after(night + 20))
    room.post_units(START, U1="A", U2="B")
    cad.send("call.received", call="C1", time=after(10), **at(1))
    room.act("order.reply", order=order_on_dispatch(11, call="C1"), answer="rejected")
    room.status("U1", "on_scene", time=after(14))
    cad.send("call.closed", call="C1", time=after(30))
    room.post_units(after(30), U1="A", U2="B")
    order_on_dispatch(50)
    room.post_units(after(60), U1="A", U2="B")
    room.act("order.reply", order=order_on_dispatch(100), answer="accepted")
    cad.send("clock.tick", time=after(120))
    room.state(lambda state: state["time"] == "2026-03-02T12:00:00Z")
    yield room
    room.close()


def test_today_counts_late_calls_and_only_the_moves_that_were_made(morning):
    today = morning.get("today")
    assert (today["from"], today["calls_reached"]) == ("2026-03-01T23:00:00Z", 1)
    late = [(each["call"], each["unit"], each["response_s"]) for each in today["late_calls"]]
    assert late == [("C1", "U1", 240)]
    crew = {"unit": "U2", "moves": 1, "travel_s": 360, "rejected": 1, "not_followed": 0}
    assert today["crews"] == [crew]
    assert [order["by"] for order in today["orders"]] == ["local", None, "local"]
    assert [order["fate"] for order in today["orders"]] == ["accepted", "lapsed", "rejected"]


def test_the_timeline_starts_with_how_things_stood(morning):
    timeline = morning.get("timeline", hours=0.5)
    samples = [
        (each["time"][11:16], each["once"], each["free_units"]) for each in timeline["samples"]
    ]
    # The accepted order adds no cover until U2 has driven there.
    assert samples == [("11:30", 0.75, 2), ("11:40", 0.25, 1)]
    assert (timeline["moves"], timeline["late_calls"]) == (["2026-03-02T11:40:00Z"], [])


def test_the_past_has_its_own_units_calls_and_coverage(morning):
    def then(minute):
        state = morning.get("state", at=after(minute).isoformat())
        calls = [(call["id"], call["units"], bool(call["reached"])) for call in state["calls"]]
        return state["units"][0]["status"], state["coverage"]["once"], calls

    assert then(5) == ("available", 0.75, [])
    assert then(10.5) == ("available", 0.75, [("C1", [], False)])
    assert then(12) == ("dispatched", 0.25, [("C1", ["U1"], False)])
    assert then(20) == ("on_scene", 0.25, [("C1", ["U1"], True)])
    assert then(35) == ("available", 0.75, [])
    assert then(-40 * 60 + 5) == ("available", 0.5, [("old", [], False)])


def test_the_past_still_shows_after_a_post_was_removed_from_the_region(open_room):
    room = open_room(clock="events", policy="home")
    room.post_units(START, U1="A", U2="D")
    room.post_units(after(10), U1="A")
    room.stop()
    for name in ("sites.csv", "nodes.csv", "edges.csv"):
        lines = (room.folder / name).read_text().splitlines()
        kept = {"sites.csv": 4, "nodes.csv": 18, "edges.csv": 33}[name]
        (room.folder / name).write_text("\n".join(lines[:kept]))
    room.start()
    state = room.get("state", at=after(5).isoformat())
    assert [(unit["id"], unit["post"]) for unit in state["units"]] == [("U1", "A"), ("U2", None)]


@given(
    st.lists(st.tuples(st.integers(1, 3600), st.integers(0, 100)), min_size=1), st.integers(1, 9)
)
def test_a_thinned_timeline_keeps_the_worst_moment_and_the_last(points, crowding):
    ledger = Ledger()
    ledger.samples.append(Sample(0, Coverage(1, 0, 1), 1))
    for time, once in sorted((time / crowding**3, once) for time, once in points):
        ledger.samples.append(Sample(time, Coverage(once / 100, 0, 1), 1))
    samples = timeline_view(ledger, 3600, 3600)["samples"]
    assert min(each["once"] for each in samples) == min(once for _, once in points) / 100
    assert samples[-1]["once"] == ledger.samples[-1].coverage.once
    assert [each["time"] for each in samples] == sorted(each["time"] for each in samples)
    assert len(samples) <= 2 * len({each.time // 10 for each in ledger.samples}) + 1
