import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from relocd.replay.asyncapi import document
from tests.replay.tools import event, lines_of, relocd

DOCUMENT = document()


def kinds_that_fit(topic, payload):
    (channel,) = [
        each
        for each in DOCUMENT["channels"].values()
        if re.fullmatch(re.sub(r"{\w+}", "[^/]+", each["address"]), topic)
    ]
    schemas = {name: DOCUMENT["components"]["messages"][name] for name in channel["messages"]}
    return [
        name
        for name, message in schemas.items()
        if Draft7Validator({**DOCUMENT, **message["payload"]}).is_valid(payload)
    ]


def test_the_committed_document_is_current():
    committed = Path(__file__).parents[2] / "docs/asyncapi.json"
    hint = "run: relocd asyncapi > docs/asyncapi.json"
    assert json.loads(committed.read_text("utf-8")) == json.loads(relocd("asyncapi").stdout), hint


def test_each_message_of_real_traffic_fits_exactly_one_schema(shift):
    lines = lines_of(shift.recording.read_text() + shift.exported.stdout)
    ours = [line for line in lines if "payload" in line and line["topic"].startswith("relocd/")]
    fits = [kinds_that_fit(line["topic"], line["payload"]) for line in ours]
    assert {len(kinds) for kinds in fits} == {1}
    sent = {"OrderIssued", "OrderCancelled", "Decision", "Rejection", "DaemonStatus"}
    assert {kinds[0] for kinds in fits} >= sent | {"UnitStatus", "FleetSnapshot", "ClockTick"}


@pytest.mark.parametrize("fault", [{"status": "asleep"}, {"unit": ""}, {"lat": "50"}, {"id": 7}])
def test_the_schemas_refuse_what_the_daemon_does(fault):
    good = event(1, "unit.status", unit="U1", status="available", vendor_field=1)
    assert kinds_that_fit("relocd/strip/events", good) == ["UnitStatus"]
    assert kinds_that_fit("relocd/strip/events", good | fault) == []
