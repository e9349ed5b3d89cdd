from relocd.policies.rules import Rules
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair


def test_in_shadow_crews_hear_nothing_not_even_when_it_goes_live(stage, town):
    cad, daemon = stage.cad(), inside(stage, town, mode="shadow").online()
    first, second = posted_pair(cad)
    assert cad.moves(cad.status(first, "dispatched")) == {}
    (would_be,) = cad.orders("shadow/orders").values()
    assert (would_be["unit"], would_be["to"]) == (second, "B")
    assert cad.on("shadow/decisions")[-1]["orders"] == [would_be["id"]]
    assert daemon.logged("shadow order issued")["order"] == would_be["id"]
    assert daemon.units[second].post == "A"
    daemon.stop()
    assert not cad.on("orders")

    inside(stage, town).online()
    wait_for(cad.orders)
    assert [(o["type"], o["unit"], o["to"]) for o in cad.on("orders")] == [
        ("order.issued", second, "B")
    ]


def test_in_approval_an_order_counts_once_accepted_and_lapses_without_a_reply(stage, town):
    cad = stage.cad()
    daemon = inside(stage, town, mode="approval", rules=Rules(approval_s=3)).online()
    first, second = posted_pair(cad)
    waiting = cad.decision(cad.status(first, "dispatched"))
    accepted = cad.decision(cad.send("order.reply", order=waiting["orders"][0], answer="accepted"))
    assert (waiting["coverage"]["r2"], accepted["coverage"]["r2"]) == (0.75, 0.9)

    first, second = posted_pair(cad)
    (order,) = cad.decision(cad.status(first, "dispatched"))["orders"]
    (lapse,) = wait_for(lambda: [each for each in cad.on("orders") if each.get("order") == order])
    assert lapse["reason"] == "No reply came in time."
    assert daemon.units[second].post == "A"
