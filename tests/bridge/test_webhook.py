import json
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs

import pytest

from relocd.bridge.state import Notebook
from relocd.bridge.webhooks.queue import OrderQueue
from relocd.bridge.webhooks.shaping import Shaper
from relocd.errors import InputError
from relocd.feeds.bridged import WebhookConfig
from relocd.feeds.documents import from_xml
from relocd.region.load import load_region
from tests.support.cad import wait_for
from tests.support.ways_in import BridgeProcess

URL = "http://127.0.0.1/orders"
ODD = 'U"1 <&>/'


def issued(name, unit="U1", age_s=0, **more):
    time = (datetime.now(UTC) - timedelta(seconds=age_s)).isoformat()
    said = {"from": None, "to": "B", "travel_s": 60, "cause": None, "reason": "A hole."}
    return {"type": "order.issued", "id": name, "time": time, "unit": unit} | said | more


def cancelled(order, unit="U1"):
    said = {"time": datetime.now(UTC).isoformat(), "unit": unit, "order": order, "reason": "Sent."}
    return {"type": "order.cancelled", "id": f"{order}-x"} | said


def shaper(town, url=URL, **keys):
    return Shaper(WebhookConfig(url, **keys), load_region(town).sites)


@pytest.mark.parametrize(
    ("kind", "body", "read"),
    [
        ("application/json", '{"u": "{{ unit }}"}', json.loads),
        ("application/json", '{"u": {{ unit | tojson }}}', json.loads),
        ("text/xml", "<Move u='{{ unit }}'/>", from_xml),
        ("application/x-www-form-urlencoded", "u={{ unit }}", lambda t: {"u": parse_qs(t)["u"][0]}),
    ],
)
def test_a_name_stays_text_in_the_body_and_the_address(town, kind, body, read):
    hook = shaper(town, URL + "/{{ unit }}", body=body, content_type=kind)
    url, headers, sent = hook.request(issued("o1", ODD))
    assert read(sent.decode())["u"] == ODD
    assert (url, headers["Idempotency-Key"]) == (f"{URL}/U%221%20%3C%26%3E%2F", "o1")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"body": '{"u": "{{ unt }}"}'}, "`body`: 'unt' is undefined"),
        ({"body": '{"u": "{{ unit }}"'}, "`body`: not valid JSON"),
        ({"body": "{{ unit "}, "`body`, line 1"),
        ({"body": '{"at": {{ to_lat }}}'}, "`cancelled_body`: 'to_lat' is undefined; give one"),
        ({"url": "127.0.0.1/orders"}, "`url` must look like"),
        ({"token_file": "missing"}, "missing"),
    ],
)
def test_a_webhook_that_could_not_work_is_refused_at_the_start(town, keys, cause):
    with pytest.raises(InputError, match=cause):
        shaper(town, **keys)


def test_what_is_obsolete_leaves_the_queue():
    queue, now = OrderQueue("cad", Notebook(), 600, True), datetime.now(UTC)

    def due(*orders):
        for order in orders:
            queue.add(order, now.timestamp())
        return [order["id"] for order in queue.due(now.timestamp())]

    assert due(issued("o1"), cancelled("o1"), issued("o1")) == []
    assert due(issued("o2", age_s=700), issued("o3", "U2", reply_by="2026-01-01T00:00Z")) == []
    assert due(issued("o4"), issued("o5")) == ["o5"]
    queue.note_try(issued("o5"))
    assert due(cancelled("o5"), issued("o6")) == ["o5-x"], "o5 may have arrived"


class Receiver(ThreadingHTTPServer):
    """Answers with `status`, or what `statuses` has for a key. It waits while `is_open` is not."""

    def __init__(self):
        self.status, self.statuses, self.got, self.is_open = 200, {}, [], threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                status = receiver.statuses.get(
                    key := self.headers["Idempotency-Key"], receiver.status
                )
                receiver.got.append((key, status, body))
                receiver.is_open.wait()
                self.send_response(status)
                self.end_headers()

            def log_message(self, *_):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.is_open.set()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def taken(self):
        return [key for key, status, _ in self.got if status == 200]


@pytest.mark.slow
def test_orders_outlast_a_failing_receiver_and_kills(each_stage, town):
    receiver, cad, reports = Receiver(), each_stage.cad(), []
    each_stage.callback(receiver.shutdown)
    cad.client.message_callback_add(
        "relocd/strip/sources/+", lambda *m: reports.append(m[2].payload)
    )
    hook = {"url": f"http://127.0.0.1:{receiver.server_port}/", "name": "cad"}
    bridge = BridgeProcess(each_stage, town, webhooks=[hook]).start()

    def says(text):
        wait_for(lambda: reports and text in reports[-1], text, lambda: str(reports))

    def send(*orders):
        for order in orders:
            cad.publish(order, f"orders/{order['unit']}").wait_for_publish()

    says(b'"up"')
    receiver.status = 503
    send(issued("o1"))
    says(b"it answered 503")
    bridge.kill()
    says(b"the bridge is not running")
    send(issued("o2", "U2"), *(issued(f"p{n}", "U3") for n in range(50)), cancelled("o2", "U2"))
    receiver.status, receiver.statuses = 200, {"o3": 422}
    bridge.start()
    wait_for(lambda: receiver.taken() == ["o1", "p49"], "the orders", lambda: str(receiver.got))
    send(issued("o1"), issued("o3", "U4"))
    says(b"was given up: it answered 422")
    receiver.is_open.clear()
    send(issued("o4", "U5"))
    wait_for(lambda: "o4" in receiver.taken())
    send(cancelled("o1"))
    bridge.kill()
    receiver.is_open.set()
    bridge.start()
    wait_for(lambda: "o1-x" in receiver.taken(), "the cancellation", lambda: str(receiver.got))
    assert receiver.taken() == ["o1", "p49", "o4", "o4", "o1-x"]
    assert len({body for key, _, body in receiver.got if key == "o4"}) == 1
    says(b'"up"')
