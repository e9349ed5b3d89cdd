"""The page in headless Chromium, on a real daemon."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from relocd.service.servers.embedded import free_port
from tests.console.room import ACT, START, VIEW, after
from tests.support.cad import wait_for
from tests.support.towns import at

MARKUP = '<img src=x onerror="window.ran=1">'


def on_map(page, kind, name):
    return page.locator(f'#map [data-kind="{kind}"][data-id="{name}"]')


def figure(page, name):
    return page.locator(f'#header .figure[data-key="{name}"] b')


def test_a_dispatch_becomes_an_order_and_its_rejection_a_new_plan(open_room, page):
    room, requested = open_room(), []
    page.on("request", lambda request: requested.append(request.url))
    room.post_units(U1="A", U2="B", U3="C")
    page.clock.set_fixed_time(START)
    page.goto(room.url)
    expect(page.locator("#orders")).to_contain_text("No open orders")

    ((unit, site),) = room.status("U1", "dispatched").items()
    (first,) = room.cad.orders().values()
    card = page.locator(f'.order[data-id="{first["id"]}"]')
    expect(card).to_contain_text(first["reason"])
    expect(page.locator("#inspector .effect")).to_contain_text("▲")
    expect(page.locator("#map .route.considered")).to_be_attached()

    card.get_by_role("button", name="Reject").click()
    second = wait_for(lambda: list(room.cad.orders().values())[1:])[0]
    assert (second["to"], second["cause"][:8]) == (site, "console-")
    assert second["unit"] != unit
    # Until the pointer has come to rest, the new order does not take the old one's place.
    expect(page.locator(".order .state")).to_contain_text(["No longer open", "Issued"])
    page.clock.set_fixed_time(after(1))
    expect(page.locator(".order")).to_have_count(1)

    page.keyboard.press("j")
    page.keyboard.press("a")
    expect(page.locator(f'.order[data-id="{second["id"]}"]')).to_contain_text("Accepted")
    expect(page.locator("body")).to_have_attribute("data-roads", "drawn")
    assert all(url.startswith(room.url) for url in requested)


def test_the_page_says_that_it_is_cut_off_and_recovers_after_a_restart(open_room, page):
    room = open_room(town={"travel": {"emergency_kmh": 78}})
    room.post_units(U1="A", U2="B")
    room.status("U1", "dispatched")
    page.goto(room.url)
    accept = page.get_by_role("button", name="Accept")
    expect(accept).to_be_enabled()

    room.stop()
    expect(page.locator("#banners")).to_contain_text("No connection")
    expect(accept).to_be_disabled()
    expect(page).to_have_title("NO CONNECTION · relocd")

    room.cad.status("U3", "available", site="C")
    room.start()
    expect(on_map(page, "unit", "U3")).to_be_visible()
    expect(page.locator("#banners")).to_be_empty()
    accept.first.click()
    expect(page.locator("#orders")).to_contain_text("Accepted")


def test_what_if_pinning_closing_and_scrubbing(open_room, page):
    room = open_room(clock="events")
    room.post_units(START, U1="A")
    room.post_units(after(30), U1="A", U2="B")
    room.cad.send("clock.tick", time=after(60))
    page.goto(room.url)
    inspector = page.locator("#inspector")

    on_map(page, "unit", "U1").hover()
    expect(inspector.locator(".plan")).to_have_text("U2B → A6 min")
    on_map(page, "unit", "U2").click()
    on_map(page, "site", "C").click()
    expect(inspector).to_contain_text("If moved to C")
    expect(inspector.locator(".effect")).to_contain_text("75.0%65.0%▼ 10.0")
    assert room.cad.orders() == {}

    page.keyboard.press("p")
    expect(page.locator('#lists [data-id="U2"]')).to_contain_text("pinned")
    page.keyboard.press("Escape")
    on_map(page, "site", "D").click()
    page.get_by_role("button", name="Close post").click()
    expect(page.locator("#map .post.closed")).to_have_attribute("data-id", "D")

    expect(page.locator("#chart .once")).to_be_attached()
    page.locator("#chart").click(position={"x": 150, "y": 30})
    expect(page.locator("#banners")).to_contain_text("History")
    expect(figure(page, "once")).to_have_text("50.0%")
    expect(page.get_by_role("button", name="Close post")).to_be_disabled()
    page.keyboard.press("l")
    expect(figure(page, "once")).to_have_text("75.0%")


def test_tokens_give_their_rights_and_names_stay_text(open_room, page):
    town = {"sites": {"A": {"name": MARKUP}}, "travel": {"matrix": "times.csv"}}
    port, requested = free_port(), []
    tiles = {
        "tile_url": f"http://127.0.0.1:{port}/tiles/{{z}}/{{x}}/{{y}}",
        "tile_attribution": MARKUP,
    }
    room = open_room(town=town, port=port, mode="approval", view_token=VIEW, act_token=ACT, **tiles)
    page.on("request", lambda request: requested.append(request.url))
    page.on("websocket", lambda socket: requested.append(socket.url))
    room.post_units(**{"U1": "A", f"U{MARKUP}": "B"})
    room.cad.send(
        "call.received", call=MARKUP, time=datetime.now(UTC) - timedelta(minutes=9), **at(1)
    )
    room.status("U1", "on_scene", call=MARKUP)

    def sign_in(token):
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()

    page.goto(room.url)
    sign_in("not-the-token-at-all")
    expect(page.locator("#sign-in")).to_contain_text("not valid")
    sign_in(VIEW)
    expect(page.locator(".order h3")).to_contain_text(f"U{MARKUP}B → {MARKUP}")
    expect(page.locator("#header")).to_contain_text("view only")
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)
    for tab in ("Calls", "Posts", "Today"):
        page.get_by_role("tab", name=tab).click()
        expect(page.locator(f'#lists [data-key="{tab.lower()}"]')).to_contain_text(MARKUP)
    expect(page.locator("#legend")).to_contain_text(MARKUP)
    assert page.evaluate("window.ran ?? document.querySelector('img[src=x]')") is None

    page.get_by_role("button", name="Sign out").click()
    sign_in(ACT)
    expect(page.locator(".order")).to_contain_text("Lapses in")
    page.get_by_role("button", name="Accept").click()
    expect(page.locator(".order")).to_contain_text("Accepted")
    assert any("/tiles/" in url for url in requested)
    assert not any("0123456789" in url for url in requested)


def test_a_silent_feed_is_announced_until_it_speaks_again(open_room, page):
    room = open_room(policy="home", silent_feed_s=2)
    page.goto(room.url)
    expect(page.locator("#banners")).to_contain_text("Feed silent")
    expect(page.locator("body")).to_have_attribute("data-picture", "blind")
    wait_for(lambda: room.post_units(U1="A") or not page.locator("#banners").inner_text())
    expect(on_map(page, "unit", "U1")).to_be_visible()
