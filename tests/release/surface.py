"""Every name that a program can rely on, one to a line, found by asking and running the product."""

import dataclasses
import inspect
import json
import re
from functools import reduce
from urllib.request import urlopen

import msgspec
import typer

import relocd
import relocd.planning
from relocd.cli.main import build_app
from relocd.region.config import RegionConfig
from relocd.service.settings import Settings
from tests.importing import exports
from tests.replay.tools import CALL, event
from tests.replay.tools import relocd as command
from tests.support.towns import at, write_csv, write_strip

_ROUTES = (
    *("healthz", "readyz", "api/state", "api/access", "api/region", "api/timeline", "api/today"),
    *("api/what-if/dispatch?unit=U2", "api/what-if/move?unit=U3&site=D"),
)
_REGION_ATTRIBUTES = (
    *("name", "standards.r1_s", "standards.r2_s", "standards.alpha", "site_to_demand_s"),
    *(f"{part}.{name}" for part in ("sites", "demand", "hospitals") for name in ("ids", "at")),
    "demand.weight",
)
_MAP = """<osm version='0.6'>
<node id='1' lat='50' lon='8'/><node id='2' lat='50.01' lon='8'/>
<node id='3' lat='50.01' lon='8.01'/>
<way id='1'><nd ref='1'/><nd ref='2'/><nd ref='3'/><tag k='highway' v='residential'/></way></osm>"""
# Keys that are data and not names: the ids of sites and units, and numbers.
_ID = re.compile(r"[A-Z]\w*|[\d.]+")


def declared_names(folder):
    """Flags, settings, topics, message fields and Python names."""
    document = json.loads(command("asyncapi").stdout)
    return {
        *_flags(typer.main.get_command(build_app()), "relocd"),
        *_schema_names("setting", msgspec.json.schema(Settings)["$defs"], "Settings"),
        *_schema_names("region.toml", msgspec.json.schema(RegionConfig)["$defs"], "RegionConfig"),
        *(f"topic {channel['address']}" for channel in document["channels"].values()),
        *(
            name
            for message, schema in document["components"]["schemas"].items()
            for name in _fields(f"message {message}", schema, {})
        ),
        *_python_names(folder),
    }


def printed_names(folder):
    """The JSON keys of the commands that need no daemon."""
    units = [{"id": f"U{number}", "home": site} for number, site in enumerate("ABC", 1)]
    town = write_strip(folder / "town", units=units, priorities={"1": {}, "2": {}})
    write_csv(folder / "export.csv", exports.rows(60))
    write_csv(folder / "stations.csv", [{"Station": f"M{n + 1}", **at(8 * n)} for n in range(2)])
    (folder / "map.osm").write_text(_MAP)
    region, zone = ("--region", town), ("--timezone", "Europe/Berlin")
    runs = {
        "check": region,
        "simulate": (*region, "--days", 2, "--workers", 1, "--policy", "home", "--policy", "ddsm"),
        "plan": (),
        "plan mexclp": region,
        "plan mecrp": region,
        "plan hypercube": region,
        "plan mclp": (*region, "--sweep", "1-2"),
        "import osm": (folder / "map.osm", "--out", folder / "map", *zone),
        "import calls": (
            *(folder / "export.csv", "--out", folder / "imported", *zone),
            *("--stations", folder / "stations.csv"),
        ),
    }
    printed = {name: _json_of(*name.split(), *words) for name, words in runs.items()}
    return {name for run, body in printed.items() for name in _keys(f"json {run}", body)}


def served_names(stage, folder):
    """Routes, metrics, and the JSON keys of the API and of the commands that read a daemon."""
    town, log = write_strip(folder / "town"), folder / "log.jsonl"
    daemon = stage.relocd(town, clock="events", policy="ddsm", http="127.0.0.1:0")
    url, cad = daemon.online()["http"], stage.cad()
    for each in (CALL[0], event(1, "call.received", call="C1", priority=1, **at(0)), CALL[1]):
        cad.publish(each)
    order = cad.decision("e2")["orders"][0]

    def get(route):
        with urlopen(f"{url}/{route}") as answer:
            return answer.read()

    names = {f"metric {name}" for name in re.findall(r"TYPE (relocd_\w+)", get("metrics").decode())}
    for route in (*_ROUTES, f"api/what-if/order?order={order}"):
        names.update(_keys(f"route /{route.partition('?')[0]}", json.loads(get(route))))
    names.update(f"route /{route}" for route in ("", "api/roads") if get(route))
    stored = ("--region", town, "--redis", stage.redis.url)
    command("export", *stored, "--out", log)
    runs = {
        "status": stored,
        "explain": (order, *stored),
        "replay": (log, "--region", town, "--policy", "ddsm", "--workers", 1, "--expect", log),
    }
    for run, words in runs.items():
        names.update(_keys(f"json {run}", _json_of(run, *words)))
    # Which alarms stand, and which moves a rule rules out, is a result and not a name.
    return {name for name in names if not re.search(r"(alarms|barred)\[\]\.", name)}


def _json_of(*words):
    done = command(*words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _keys(prefix, value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from _keys(prefix, each, f"{path}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            below = f"{path}.{'*' if _ID.fullmatch(key) else key}"
            yield f"{prefix} {below}"
            yield from _keys(prefix, each, below)


def _flags(group, prefix):
    for parameter in group.params:
        yield from (f"flag {prefix} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, below in getattr(group, "commands", {}).items():
        yield f"command {prefix} {name}"
        yield from _flags(below, f"{prefix} {name}")


def _schema_names(prefix, definitions, root):
    return _fields(prefix, definitions[root], definitions)


def _fields(path, schema, definitions):
    """Each key that a JSON Schema describes, and each word that it allows."""
    if not isinstance(schema, dict):
        return
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], schema)
    yield from (f"{path} = {word}" for word in schema.get("enum", ()))
    for key, below in schema.get("properties", {}).items():
        yield f"{path} .{key}"
        yield from _fields(f"{path} .{key}", below, definitions)
    for below in (
        schema.get("items"),
        schema.get("additionalProperties"),
        *schema.get("anyOf", ()),
    ):
        yield from _fields(path, below, definitions)


def _python_names(folder):
    region = relocd.load_region(write_strip(folder / "python"))
    for name in _REGION_ATTRIBUTES:
        reduce(getattr, name.split("."), region)
        yield f"python Region.{name}"
    yield f"python Study.{relocd.Study.as_json.__name__}"
    for module in (relocd, relocd.planning):
        for name in module.__all__:
            yield f"python {module.__name__}.{name}"
            yield from (f"python {name}({each})" for each in _arguments(getattr(module, name)))


def _arguments(public):
    """Those that may be given by position carry their place, which must not change either."""
    if public in (relocd.planning.Plan, relocd.planning.Evaluation):
        is_plain = dataclasses.is_dataclass(public)
        return public.__dataclass_fields__ if is_plain else public.__struct_fields__
    if not (inspect.isfunction(public) or public in (relocd.Rules, relocd.Scenario)):
        return ()
    return [
        each.name if each.kind > each.POSITIONAL_OR_KEYWORD else f"{place}: {each.name}"
        for place, each in enumerate(inspect.signature(public).parameters.values())
    ]
