import base64
from unittest.mock import Mock

import pytest
from aiohttp.test_utils import make_mocked_request

from relocd.console.assets import safety_headers
from relocd.errors import InputError
from relocd.service.monitoring.access import Access, ApiError
from relocd.service.settings import Settings, TokenConfig
from tests.console.room import ACT, VIEW

TOKENS = {"view_token": VIEW, "act_token": ACT}


def right(settings, peer="127.0.0.1", needed="view", **headers):
    """The right of a request that is made up, not sent; or the status of its refusal."""
    headers = {"Host": "127.0.0.1:8470"} | {k.replace("_", "-"): v for k, v in headers.items()}
    transport = Mock(get_extra_info={"peername": (peer, 50000)}.get)
    request = make_mocked_request("GET", "/api/state", headers, transport=transport)
    try:
        return Access(lambda: Settings("town", **settings)).require(request, needed).right
    except ApiError as refusal:
        return refusal.status


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ({}, "act"),
        ({"Host": "localhost:8470", "Origin": "http://localhost:8470"}, "act"),
        ({"Host": "[::1]:8470", "peer": "::1"}, "act"),
        ({"peer": "::ffff:127.0.0.1"}, "act"),
        ({"peer": "192.0.2.7"}, 403),
        ({"Host": "rebound.example:8470", "Origin": "http://rebound.example:8470"}, 403),
        ({"Host": "127.0.0.1.example"}, 403),
        ({"Host": "[::1"}, 403),
        ({"X_Forwarded_For": "192.0.2.7"}, 403),
        ({"Origin": "http://127.0.0.1:9000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
    ],
)
def test_without_tokens_only_this_machine_s_own_page_gets_in(details, expected):
    assert right({}, **details) == expected


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ({}, 401),
        ({"Authorization": f"Bearer {VIEW[:-1]}"}, 401),
        ({"Authorization": "Bearer é"}, 401),
        ({"Authorization": f"Bearer {VIEW}", "peer": "192.0.2.7", "Host": "ems.example"}, "view"),
        ({"Authorization": f"bearer {ACT}"}, "act"),
        ({"Sec_WebSocket_Protocol": "relocd, bearer.view-0123456789%2fabc%3d"}, "view"),
        ({"Authorization": f"Bearer {ACT}", "Origin": "https://other.example"}, 403),
    ],
)
def test_with_tokens_everyone_needs_one(details, expected):
    assert right(TOKENS, **details) == expected


def test_a_token_for_events_does_nothing_else_and_leaves_the_local_console_open():
    named = {"tokens": (TokenConfig("tracker", "events", ACT),)}
    far = {"peer": "192.0.2.7", "Host": "ems.example"}
    basic = "Basic " + base64.b64encode(f"medic1:{ACT}".encode()).decode()
    assert right(named, needed="events", Authorization=f"Bearer {ACT}", **far) == "events"
    assert right(named, needed="events", Authorization=basic, **far) == "events"
    assert right(named, needed="events", Authorization="Basic é", **far) == 401
    assert right(named, needed="events", **far) == 401
    assert right(named, Authorization=f"Bearer {ACT}", **far) == 403
    assert right(named, needed="act", Authorization=f"Bearer {ACT}", **far) == 403
    assert right(named) == "act"
    assert right(TOKENS, needed="events", Authorization=f"Bearer {VIEW}") == 403
    assert right(TOKENS, needed="act", Authorization=basic) == 401


def test_a_token_is_withdrawn_by_a_reload_and_a_bad_list_changes_nothing():
    in_force = [Settings("town", tokens=(TokenConfig("desk-2", "act", ACT),))]
    access = Access(lambda: in_force[-1])
    request = make_mocked_request("GET", "/", {"Authorization": f"Bearer {ACT}"})
    assert access.require(request, "act").name == "desk-2"
    in_force.append(Settings("town", tokens=(TokenConfig("desk-3", "act"),)))
    assert access.require(request, "act").name == "desk-2"
    in_force.append(Settings("town", view_token=VIEW))
    with pytest.raises(ApiError, match="not valid"):
        access.require(request, "view")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"act_token": "tiny"}, "`act_token` must be at least 16"),
        ({"view_token": "with a space in the middle"}, "no spaces"),
        ({"view_token": ACT, "act_token": ACT}, "the same"),
    ],
)
def test_unsafe_tokens_are_refused_without_being_repeated(settings, cause):
    with pytest.raises(InputError, match=cause) as raised:
        Access(lambda: Settings("town", **settings))
    assert not any(token in str(raised.value) for token in settings.values())


def test_every_route_of_the_api_is_guarded_and_a_viewer_cannot_act(open_room):
    room = open_room(**TOKENS)
    names = "state stream access region roads timeline today what-if/dispatch what-if/move"
    for name in [*names.split(), "what-if/order", f"state?token={ACT}"]:
        assert room.request(f"/api/{name}")[0] == 401, name
    assert room.name.encode() not in room.request("/")[2]

    close = {"type": "site.status", "site": "A", "open": False}
    send = lambda **headers: room.request("/api/actions", close, **headers)[0]  # noqa: E731
    assert send() == 401
    assert send(Authorization=f"Bearer {VIEW}") == 403
    assert send(Authorization=f"Bearer {ACT}", Content_Type="text/plain") == 415
    assert room.request("/api/state", Authorization=f"Bearer {VIEW}")[2]["closed_sites"] == []
    assert send(Authorization=f"Bearer {ACT}") in (200, 202)


def test_a_tile_server_is_the_only_other_host_that_the_page_may_reach():
    policy = lambda url: safety_headers(url)["Content-Security-Policy"]  # noqa: E731
    assert "http" not in policy(None)
    tiled = policy("https://{s}.tiles.example:8443/{z}/{x}/{y}.png?key=1")
    assert tiled == policy(None) + " https://*.tiles.example:8443"
    for url in ("tiles.example/{z}/{x}/{y}", "https://a; script-src */{z}/{x}/{y}", "http://a/b"):
        with pytest.raises(InputError, match="tile_url"):
            policy(url)
