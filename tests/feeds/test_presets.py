import json
from datetime import UTC, datetime

import pytest

from relocd.errors import EventError, InputError
from relocd.feeds.config import preset_names
from tests.support.vendors import NOW, eido, feeds_of, owntracks, resource, traccar


def read(preset, topic, message, **overrides):
    return feeds_of({"preset": preset, **overrides}).read(topic, json.dumps(message).encode(), NOW)


def test_five_presets_ship():
    assert preset_names() == ["cloudevents", "eido", "fms", "owntracks", "traccar"]


@pytest.mark.parametrize(
    ("code", "status"),
    [
        (1, "available"),
        ("2", "available"),
        (3, "dispatched"),
        (4.0, "on_scene"),
        (6, "out_of_service"),
        (7, "transporting"),
        (8, "at_hospital"),
    ],
)
def test_fms_codes_become_statuses(code, status):
    (event,) = read("fms", "fms/RK 71-1", {"status": code})
    assert (event.unit, event.status, event.time.timestamp()) == ("RK 71-1", status, NOW)


@pytest.mark.parametrize("code", [0, 5, 9])
def test_fms_requests_to_speak_change_nothing(code):
    assert read("fms", "fms/U1", {"status": code}) == []


def test_an_unknown_fms_code_is_rejected_by_name():
    (error,) = read("fms", "fms/U1", {"status": "J"})
    assert "feed fms: `status` 'J' is none of at_hospital, available" in str(error)


@pytest.mark.parametrize(
    ("primary", "secondary", "status"),
    [
        ("Available", ["Post"], "available"),
        ("Available", ["Hospital", "Cleared"], "available"),
        ("Available", ["Meal"], "on_break"),
        ("ConditionallyAvailable", ["EnRoute", "Post"], "available"),
        ("ConditionallyAvailable", ["EnRoute"], "dispatched"),
        ("ConditionallyAvailable", ["Training"], "out_of_service"),
        ("NotAvailable", ["Dispatched"], "dispatched"),
        ("NotAvailable", ["Arrived", "Staging"], "dispatched"),
        ("NotAvailable", ["Arrived"], "on_scene"),
        ("NotAvailable", ["EnRoute", "Hospital"], "transporting"),
        ("NotAvailable", ["Transporting", "Hospital"], "transporting"),
        ("NotAvailable", ["Arrived", "Hospital"], "at_hospital"),
        ("NotAvailable", ["EnRoute", "Station"], "out_of_service"),
        ("NotAvailable", ["OffDuty"], "off_duty"),
        ("NotAvailable", [], "out_of_service"),
    ],
)
def test_eido_statuses_are_read_in_combination(primary, secondary, status):
    (event,) = read("eido", "eido/cad", eido(resource("M1", primary, *secondary)))
    assert (event.unit, event.status, event.call) == ("M1", status, eido()["$id"])


def test_eido_takes_ambulances_and_passes_over_other_resources():
    ladder = resource("L4", "Available", kind="FireTruckLadder")
    message = eido(resource("M1", "Available"), ladder, resource("M2", "Available"))
    assert [event.unit for event in read("eido", "eido/cad", message)] == ["M1", "M2"]
    assert read("eido", "eido/cad", {"$id": "an incident with no resource yet"}) == []


def test_an_eido_resource_that_is_repeated_in_a_later_object_keeps_its_id():
    waiting = resource("M1", "NotAvailable", "EnRoute")
    (first,) = read("eido", "eido/cad", eido(waiting))
    later = eido(resource("M2", "Available"), waiting, time="2026-03-02T08:09:00.5Z")
    assert read("eido", "eido/cad", later)[1].id == first.id


def test_owntracks_locations_are_fixes_and_last_wills_are_not():
    (fix,) = read("owntracks", "owntracks/ems/U1", owntracks(50.1, 8.0, NOW - 7))
    assert (fix.unit, fix.lat, fix.lon, fix.time.timestamp()) == ("U1", 50.1, 8.0, NOW - 7)
    assert read("owntracks", "owntracks/ems/U1", {"_type": "lwt", "tst": NOW}) == []
    (error,) = read("owntracks", "owntracks/ems/U1", {"_type": "encrypted", "data": "x"})
    assert isinstance(error, EventError)


def test_traccar_positions_differ_though_their_ids_are_all_zero():
    first, second = (read("traccar", "positions", traccar("U1", lat, 8.0))[0] for lat in (50, 51))
    assert (first.unit, first.lat) == ("U1", 50)
    assert first.time == datetime(2026, 3, 2, 8, 0, 15, tzinfo=UTC)
    assert first.id != second.id
    assert read("traccar", "positions", traccar("U1", 50, 8.0, valid=False)) == []


def test_cloudevents_are_told_apart_by_source_and_id_and_may_come_in_a_batch():
    envelope = {"specversion": "1.0", "id": "1", "type": "org.example.closed", "time": None}
    batch = [{**envelope, "source": source, "data": {"call": "C1"}} for source in ("/a", "/b")]
    names = {"type": {"org.example.closed": "call.closed"}}
    events = read("cloudevents", "cloudevents/cad", batch, values=names)
    assert [(event.id, event.call, event.time.timestamp()) for event in events] == [
        ("cloudevents:/a|1", "C1", NOW),
        ("cloudevents:/b|1", "C1", NOW),
    ]


def test_a_cloudevent_carries_a_whole_snapshot():
    data = {"units": [{"unit": "U1", "status": "available", "site": "A"}]}
    envelope = {"id": "1", "source": "/cad", "type": "fleet.snapshot", "data": data}
    (event,) = read("cloudevents", "cloudevents", envelope)
    assert event.units[0].site == "A"


@pytest.mark.parametrize("primary", ["Available", "ConditionallyAvailable", "NotAvailable"])
@pytest.mark.parametrize("where", [["Station"], ["Post"], ["Departed", "Station"], ["InService"]])
def test_an_eido_unit_that_is_dispatched_is_so_wherever_it_still_is(primary, where):
    (event,) = read("eido", "eido/cad", eido(resource("M1", primary, "Dispatched", *where)))
    assert event.status == "dispatched"


def test_eido_in_service_is_free_unless_the_primary_status_forbids_it():
    primaries = ("Available", "ConditionallyAvailable", "NotAvailable")
    events = read("eido", "eido/cad", eido(*(resource(p, p, "InService") for p in primaries)))
    assert [event.status for event in events] == ["available", "available", "out_of_service"]


def test_an_eido_unit_is_on_the_incident_that_it_is_active_on():
    busy = resource("M1", "NotAvailable", "OnScene") | {"activeOnIncidentId": "another"}
    assert read("eido", "eido/cad", eido(busy))[0].call == "another"


def units_of(feeds, *devices, fleet=()):
    fix = json.dumps(owntracks(50, 8, NOW)).encode()
    return [feeds.read(f"owntracks/{each}", fix, NOW, fleet)[0].unit for each in devices]


def test_two_users_phones_are_two_units():
    phones, preset = ("medic1/phone", "medic2/phone"), {"preset": "owntracks"}
    assert len(set(units_of(feeds_of(preset), *phones))) == 2
    assert units_of(feeds_of(preset), *phones, fleet={"medic1", "medic2"}) == ["medic1", "medic2"]
    assert units_of(feeds_of(preset), "ann/U1", "bob/U1", fleet={"U1"}) == ["U1", "U1"]
    named = preset | {"values": {"unit": {"medic1/phone": "U1", "phone": "U2"}}}
    assert units_of(feeds_of(named), *phones) == ["U1", "U2"]


def test_a_fix_carries_its_accuracy_and_a_useless_one_is_left_out():
    fix = owntracks(50, 8, NOW)
    assert read("owntracks", "owntracks/ems/U1", fix)[0].accuracy_m == 9
    assert read("owntracks", "owntracks/ems/U1", fix | {"acc": 5000}) == []
    for accuracy, expected in ((0.0, [None]), (35.5, [35.5]), (4000, [])):
        message = traccar("U1", 50, 8)
        message["position"]["accuracy"] = accuracy
        assert [each.accuracy_m for each in read("traccar", "positions", message)] == expected


@pytest.mark.parametrize("topic", ["$share/g/fms/+", "$queue/fms/+"])
def test_a_shared_subscription_is_refused(topic):
    with pytest.raises(InputError, match=r"shared subscription.*use 'fms/\+'"):
        feeds_of({"preset": "fms", "topic": topic})
