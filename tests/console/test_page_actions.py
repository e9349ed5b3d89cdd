"""Running a shift from the page: a dispatcher's own actions, alarms, advice, and a phone."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from msgspec.structs import replace
from playwright.sync_api import expect

from relocd.policies.rules import Rules
from relocd.service.settings import TokenConfig
from tests.console.room import ACT, START, VIEW, after
from tests.console.test_page import figure, on_map
from tests.support.cad import wait_for
from tests.support.towns import at

COUNT_TONES = """
window.tones = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...at) { window.tones += 1; start.apply(this, at); };
"""


def last_order(room, **fields):
    def found():
        return [each for each in room.cad.orders().values() if fields.items() <= each.items()]

    return wait_for(found, f"an order with {fields}")[-1]


def row(page, unit):
    return page.locator(f'#lists [data-id="{unit}"]').first


def test_a_dispatcher_moves_a_unit_undoes_a_rejection_and_sends_a_crew_on_its_break(
    open_room, page
):
    town = {"sites": {"D": {"facilities": "no"}}}
    room = open_room(
        town=town, policy="home", clock="events", tokens=(TokenConfig("desk-2", "act", ACT),)
    )
    room.post_units(START, U1="A", R12="B")
    page.goto(room.url)
    page.get_by_label("Token").fill(ACT)
    page.keyboard.press("Enter")
    expect(row(page, "R12")).to_be_visible()

    page.keyboard.type("/r1")
    expect(page.locator("#lists .row")).to_have_count(1)
    page.keyboard.press("Enter")
    on_map(page, "site", "D").click()
    page.get_by_role("button", name="Order move").click()
    move = last_order(room, unit="R12", to="D", by="desk-2")
    card = page.locator(f'.order[data-id="{move["id"]}"]')
    expect(card).to_contain_text("By hand")
    for place in (card, row(page, "R12")):
        expect(place).to_contain_text("due 11:12")
    # It has not left B yet.
    expect(figure(page, "once")).to_have_text("75.0%")
    expect(figure(page, "arrived")).to_have_text("60.0%")

    card.get_by_role("button", name="Reject").click()
    page.get_by_role("button", name="Undo").click()
    wait_for(lambda: last_order(room, unit="R12", to="D")["id"] != move["id"])
    expect(page.get_by_role("button", name="Undo")).to_have_count(0)

    room.cad.send("clock.tick", time=after(11))
    expect(page.locator("#orders")).to_contain_text("Nearly there")
    expect(page.locator(".order:not(.ended)").get_by_role("button", name="Reject")).to_have_count(0)
    room.cad.send("clock.tick", time=after(17))
    expect(row(page, "R12").locator(".drive")).to_have_text("5 min")

    row(page, "R12").click()
    page.get_by_role("button", name="Break").click()
    assert last_order(room, unit="R12", purpose="break")["to"] == "C"
    expect(row(page, "R12")).to_contain_text("break")

    room.settings = replace(room.settings, tokens=(TokenConfig("wall", "view", VIEW),))
    room.reload()
    expect(page.locator("#sign-in")).to_contain_text("not valid")


def test_a_hot_spot_is_drawn_and_ended(open_room, page):
    room = open_room(policy="home", clock="events")
    room.post_units(START, U1="A")
    page.goto(room.url)
    middle, edge = (on_map(page, "site", site).bounding_box() for site in "CD")
    page.get_by_role("button", name="Hot spot").click()
    page.mouse.move(middle["x"] + 4, middle["y"] + 4)
    page.mouse.down()
    page.mouse.move(edge["x"] + 4, edge["y"] + 4)
    page.mouse.up()
    page.get_by_label("Name").fill("Harbour fair")
    page.get_by_role("button", name="Add the hot spot").click()

    (spot,) = room.state(lambda state: state["hotspots"])["hotspots"]
    assert (spot["id"], spot["until"]) == ("Harbour fair", "2026-03-02T12:00:00Z")
    assert spot["lat"] == pytest.approx(at(8)["lat"], abs=0.002)
    assert spot["radius_km"] == pytest.approx(4, abs=0.15)
    page.get_by_role("tab", name="Posts").click()
    page.get_by_role("button", name="End").click()
    expect(page.locator("#map .hotspot")).to_have_count(0)


def test_an_alarm_sounds_until_it_is_acknowledged_and_sound_can_be_turned_off(open_room, page):
    room = open_room(policy="home", clock="events")
    room.post_units(START, U1="A")
    page.add_init_script(COUNT_TONES)
    page.goto(room.url)
    expect(page.locator(".health")).to_have_text("System OK")
    page.keyboard.press("f")
    room.status("U1", "dispatched", time=after(1))
    banner = page.locator('.banner[data-key="No free unit"]')
    expect(banner).to_contain_class("bad")
    expect(page).to_have_title(f"NO FREE UNIT · {room.name} · relocd")
    expect(page.locator("#orders")).to_contain_text("No unit is free")
    wait_for(lambda: page.evaluate("tones"), "the sound")

    banner.get_by_role("button", name="Acknowledge").click()
    expect(banner).to_contain_class("known")
    room.state(lambda state: state["alarms"][0]["acknowledged_by"] == "local")

    page.get_by_role("button", name="Sound is on").click()
    tones = page.evaluate("tones")
    room.cad.send("picture.doubt", why="The broker lost its session.", time=after(2))
    doubt = page.locator('.banner[data-key="Picture in doubt"]')
    expect(doubt).to_contain_text("lost its session")
    expect(page.locator(".health")).to_contain_text("Picture in doubt")
    assert page.evaluate("tones") == tones
    room.post_units(after(3), U1="A")
    expect(page.locator("#banners")).to_be_empty()

    room.status("U1", "dispatched", time=after(4))
    expect(banner).to_contain_class("bad")


def test_the_light_tells_of_a_feed_whose_clock_is_off(open_room, page):
    room = open_room(policy="home")
    for _ in range(5):
        room.post_units(datetime.now(UTC) + timedelta(minutes=10), U1="A")
    page.goto(room.url)
    page.get_by_role("button", name="Clock is off").click()
    expect(page.locator("#health dl")).to_contain_text(re.compile(r"(9:5.|10:00) min ahead"))


def test_advice_to_hand_a_call_over_is_shown_until_the_cad_follows_it(open_room, page):
    room = open_room(policy="home", clock="events")
    room.post_units(START, U1="D", U2="A")
    room.status("U2", "on_scene", time=after(1), **at(0))
    room.cad.send("call.received", call="C7", priority=1, time=after(20), **at(0))
    room.status("U1", "dispatched", call="C7", time=after(20))
    room.status("U2", "available", time=after(21), **at(0))
    page.goto(room.url)
    card = page.locator("article.advice")
    expect(card).to_contain_text("Hand C7 to U2")
    expect(card).to_contain_text("before U1")

    room.status("U2", "dispatched", call="C7", time=after(21.5))
    expect(page.locator("#advice")).to_be_hidden()


def test_a_proposed_break_is_ordered_from_its_card(open_room, page):
    rules = Rules(break_s=1800, break_from_s=60, break_until_s=2400)
    room = open_room(policy="home", clock="events", rules=rules)
    room.post_units(START, U1="A", U2="A", U3="B", U4="C")
    room.cad.send("clock.tick", time=after(35))
    page.goto(room.url)
    card = page.locator("article.advice").first
    expect(card).to_contain_text("Due by 11:40")
    unit = card.locator("h3 bdi").inner_text()

    card.get_by_role("button", name="Break").click()
    last_order(room, unit=unit, purpose="break")
    expect(page.locator("article.advice", has_text=f"Break for {unit}")).to_have_count(0)


@pytest.fixture
def busy(open_room):
    """An order is about to lapse, a call waits, U3 is at the hospital and all are due a break."""
    town = {"sites": {"A": {"name": "Mill\u202efield"}}}
    rules = Rules(break_s=1800, break_from_s=60, break_until_s=7200)
    room = open_room(town=town, clock="events", mode="approval", rules=rules)
    room.post_units(START, U1="A", U2="B", U3="D", U4="C")
    room.status("U3", "at_hospital", hospital="H", time=after(1))
    room.status("U1", "dispatched", time=after(40))
    room.cad.send("call.received", call="C7", priority=1, time=after(41.5), **at(5))
    return room


def test_a_busy_room_shows_all_of_it_and_axe_finds_nothing_in_either_theme(busy, page):
    def assert_accessible():
        for theme in ("light", "dark"):
            page.emulate_media(color_scheme=theme, reduced_motion="reduce")
            expect(page.locator("html")).to_have_attribute("data-theme", theme)
            results = Axe().run(page)
            assert not results.violations_count, results.generate_report()

    page.goto(busy.url)
    expect(page.locator("#banners")).to_contain_text("About to lapse")
    expect(page.locator("#advice")).to_contain_text("Send to C7")
    expect(page.locator("#lists")).to_contain_text("1 waiting")
    expect(page.locator("#lists")).to_contain_text("Breaks due")
    expect(page.locator("#inspector .effect")).to_be_visible()
    assert "Millfield" in page.locator(".order .reason").first.inner_text()
    assert_accessible()

    tabs = 0
    while page.evaluate("document.activeElement.dataset.kind") != "unit":
        page.keyboard.press("Tab")
        assert (tabs := tabs + 1) <= 10
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#inspector")).to_contain_text("If dispatched")
    page.keyboard.press("x")
    page.get_by_role("tab", name="Today").click()
    assert_accessible()
    page.locator(".health").click()
    expect(page.locator("#health")).to_contain_text("seen by")
    assert_accessible()


def test_on_a_phone_orders_come_first_and_the_page_holds_still(open_room, page):
    room = open_room(clock="events")
    room.post_units(START, U1="A", U2="B")
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto(room.url)
    expect(page.locator("#orders")).to_contain_text("No open orders")
    assert page.locator("#orders").bounding_box()["y"] < 250
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    top = page.locator("#lists").bounding_box()["y"]
    room.status("U1", "dispatched", time=after(1))
    expect(page.locator(".order.in-hand")).to_be_attached()
    assert page.locator("#lists").bounding_box()["y"] == pytest.approx(top, abs=2)
    assert page.evaluate("document.documentElement.scrollWidth") == 375
