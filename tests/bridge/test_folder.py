import gzip
import json
import os
from itertools import count

import pytest

from relocd.bridge.sources.source import SourceError
from tests.bridge.polling import STATUSES, Polled
from tests.support.vendors import NOW

AT = "2026-03-02T09:00:10"
HEADER = "unit,status,at\n"
_ticks = count()


def xml(unit="U1", status="DP"):
    return f"<Status unit='{unit}'><status code='7'>{status}</status><at>{AT}</at></Status>"


def put(path, content, mode="w"):
    with path.open(mode + "b") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    os.utime(path, (NOW, NOW + next(_ticks) / 100))


def watched(tmp_path, source=None, **keys):
    (drop := tmp_path / "drop").mkdir(exist_ok=True)
    folder = Polled(tmp_path, folder={"path": str(drop)} | (source or {}), **keys)
    return drop, folder


def begun(tmp_path, **keys):
    drop, folder = watched(tmp_path, **keys)
    assert folder.poll() == []
    return drop, folder


@pytest.mark.parametrize(
    "content",
    [
        xml("Süd 1"),
        xml("Süd 1").encode("utf-16"),
        f"<?xml version='1.0' encoding='utf-16'?>{xml('Süd 1')}".encode("utf-8-sig"),
        f"<?xml version='1.0' encoding='IBM850'?>{xml('Süd 1')}".encode("cp850"),
        xml("Süd 1").replace("<Status", "<Status xmlns='urn:cad'"),
        xml("Su\u0308d\xa01"),
        json.dumps({"unit": "Süd 1\0", "status": "DP", "at": AT, "x": float("nan")}),
        f"{HEADER}Süd 1,DP,{AT}\nSü".encode()[:-1],
        json.dumps({"Unit": "Süd 1", "STATUS": "dp", "at": AT}, indent=2),
        json.dumps([{"unit": "Süd 1", "status": "DP", "at": AT}]).encode("utf-8-sig"),
        f"Status export\r\n\r\nUnit;Status;At;Site\r\nSüd 1;DP;{AT};NULL\r\n".encode("cp1252"),
        gzip.compress(f"{HEADER}Süd 1,DP,{AT}\n".encode(), mtime=0),
    ],
    ids=count(),
)
def test_a_file_is_read_once_however_it_was_saved(tmp_path, content):
    drop, folder = begun(tmp_path)
    put(drop / "a.dat", content)
    assert folder.poll() == ["Süd 1 dispatched"]
    assert folder.events[0].site is None
    assert folder.poll() == folder.restart().poll() == []


def test_a_name_with_a_stray_byte_does_not_become_another_unit(tmp_path):
    drop, folder = begun(tmp_path)
    put(drop / "a.xml", xml("Süd äöüäöü").encode().replace("üd".encode(), b"\xfcd"))
    (error,) = folder.poll()
    assert "has a letter in another encoding" in error


def test_newer_files_wait_for_a_half_written_one_but_not_for_ever(tmp_path):
    drop, folder = begun(tmp_path)
    put(drop / "1.xml", xml()[:30])
    put(drop / "2.xml", xml("U2"))
    put(drop / "3.xml.tmp", xml("U3"))
    assert folder.poll() == []
    put(drop / "1.xml", xml()[30:], "a")
    assert sorted(folder.poll()) == ["U1 dispatched", "U2 dispatched"]
    put(drop / "4.xml", xml()[:30])
    put(drop / "5.xml", xml("U5"))
    error, status = folder.poll() + folder.poll(6) + folder.poll(6)
    assert (error[:32], status) == ("4.xml: feed cad: not valid XML: ", "U5 dispatched")
    put(drop / "4.xml", xml("U4"))
    assert folder.poll() == ["U4 dispatched"]


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_a_file_that_grows_gives_each_whole_line_once(tmp_path, kind):
    def line(status, unit="U1"):
        fields = {"status": status, "at": "2026-03-02T09:00", "unit": unit}
        return ",".join(fields.values()) if kind == "csv" else json.dumps(fields)

    drop, folder = watched(tmp_path)
    put(path := drop / "log", "status,at,unit\n" * (kind == "csv") + line("OS") + "\n")
    assert folder.poll() == []
    put(path, f"{line('AV')}\n{line('DP')}\n{line('AV')}\n{line('AV', 'U12')[:-1]}", "a")
    assert folder.poll() == ["U1 available", "U1 dispatched", "U1 available"]
    assert len({event.id for event in folder.events}) == 3
    put(path, line("AV", "U12")[-1], "a")
    assert (folder.restart().poll(), folder.poll(2), folder.poll(5)) == ([], ["U12 available"], [])


def test_a_call_s_file_gives_the_call_and_its_units_and_then_only_what_is_new(tmp_path):
    def call(*units, closed=""):
        listed = "".join(
            f"<Unit id='{u}'><St>{s}</St><At>{AT}.{n}</At></Unit>" for u, s, n in units
        )
        where = "<Where><Lat>50,1</Lat><Lon>8</Lon></Where>"
        times = f"<Received>{AT}</Received><Closed>{closed}</Closed>"
        return f"<Call no='C7'>{where}{times}<Units>{listed}</Units></Call>"

    received = {"call": "no", "time": "Received", "lat": "Where.Lat", "lon": "Where.Lon"}
    closed = {"only": {"Closed": "*"}, "fields": {"call": "no", "time": "Closed"}}
    drop, folder = begun(
        tmp_path,
        each="Units.Unit",
        fields={"unit": "id", "status": "St", "time": "At", "call": "/no"},
        also=[
            {"defaults": {"type": "call.received"}, "fields": received},
            {"defaults": {"type": "call.closed"}} | closed,
        ],
    )
    put(drop / "C7.xml", call(("U1", "DP", 1)))
    assert folder.poll() == ["call.received", "U1 dispatched"]
    assert (folder.events[0].lat, folder.events[1].call) == (50.1, "C7")
    put(drop / "C7.xml", call(("U1", "DP", 1), ("U2", "DP", 2)))
    assert folder.restart().poll() == ["U2 dispatched"]
    put(drop / "C7.xml", call(("U1", "AV", 4), ("U2", "AV", 3), closed=f"{AT}.5"))
    assert folder.poll() == ["U2 available", "U1 available", "call.closed"]


def test_a_change_that_leaves_size_and_time_alone_is_seen(tmp_path):
    drop, folder = begun(tmp_path)
    for status, seen in (("DP", ["U1 dispatched"]), ("OS", [])):
        (drop / "a.xml").write_text(xml(status=status))
        os.utime(drop / "a.xml", (NOW, NOW))
        assert folder.poll() == seen
    assert folder.poll(3) == ["U1 on_scene"]


def test_entities_and_outside_references_are_not_read(tmp_path):
    drop, folder = begun(tmp_path)
    (tmp_path / "own.txt").write_text("DP")
    for name, entity in (("a", "'DP'"), ("b", f"SYSTEM '{(tmp_path / 'own.txt').as_uri()}'")):
        put(drop / name, f"<!DOCTYPE Status [<!ENTITY e {entity}>]>{xml(status='&e;')}")
    refused = "feed cad: XML that declares entities is not read"
    assert folder.poll() + folder.poll(6) == [f"a: {refused}", f"b: {refused}"]


def test_a_share_that_goes_and_comes_back_gives_nothing_again(tmp_path):
    drop, folder = begun(tmp_path)
    put(drop / "a.xml", xml())
    folder.poll()
    drop.rename(tmp_path / "away")
    with pytest.raises(SourceError, match="No such file"):
        folder.poll()
    drop.mkdir()
    assert folder.restart().poll() == []
    (tmp_path / "away").replace(drop)
    assert folder.poll(3600) == []


def test_a_list_of_present_statuses_that_is_being_rewritten_signs_nobody_off(tmp_path):
    fields = STATUSES["fields"] | {"time": []}
    drop, folder = watched(tmp_path, {"holds": "present"}, fields=fields)
    put(path := drop / "units.csv", "unit,status\nU1,AV\nU2,AV\n")
    assert folder.poll() == ["fleet.snapshot"]
    for so_far in ("", "unit,sta", "unit,status\n", "unit,status\nU1,AV\nU2,D"):
        put(path, so_far)
        assert folder.poll() == []
    put(path, "P\n", "a")
    assert folder.poll() + folder.poll(10) == ["U2 dispatched"]
    put(drop / "newer.csv", "unit,status\nU2,DP\n")
    assert folder.poll() + folder.poll(10) == ["U1 off_duty"]
