"""Messages in the shapes that the presets' sources describe."""

import msgspec

from relocd.feeds.config import FeedConfig
from relocd.feeds.feeds import Feeds
from tests.support.desk import START

NOW = START.timestamp() + 17


def feeds_of(*tables):
    return Feeds(msgspec.convert(tables, list[FeedConfig]), "relocd/strip", "Europe/Berlin")


def resource(name, primary, *secondary, kind="GroundALSAmbulance", time="2026-03-02T08:00:05.0Z"):
    return {
        "$id": f"{name.lower()}@ems.example",
        "lastUpdateTimeStamp": time,
        "emergencyResourceName": name,
        "emergencyResourceTypeCommonRegistryText": kind,
        "primaryUnitStatusRegistryText": primary,
        "secondaryUnitStatusRegistryText": secondary,
    }


def eido(*resources, time="2026-03-02T08:00:06.439Z"):
    return {
        "$id": "urn:emergency:uid:incidentid:4711:ems.example",
        "lastUpdateTimeStamp": time,
        "eidoVersion": "1.0",
        "emergencyResourceComponent": resources,
    }


def owntracks(lat, lon, time):
    return {"_type": "location", "lat": lat, "lon": lon, "tst": int(time), "tid": "u1", "acc": 9}


def traccar(name, lat, lon, valid=True, time="2026-03-02T08:00:15.000+0000"):
    position = {"id": 0, "fixTime": time, "valid": valid, "latitude": lat, "longitude": lon}
    return {"position": position, "device": {"id": 4, "name": name, "uniqueId": "86000004"}}
