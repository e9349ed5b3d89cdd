import re
from pathlib import Path

import pytest

from relocd.errors import InputError
from relocd.policies.rules import Rules
from relocd.service.servers.addresses import listening_address, read_address
from relocd.service.settings import Settings, read_settings

ROOT = Path(__file__).parents[2]


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path, monkeypatch):
    (config := tmp_path / "relocd.toml").write_text(
        'region = "town"\nmode = "shadow"\nworkers = 3\ndeadline_s = 9\nmqtt_ca_file = "ca.pem"\n'
        'redis_password_file = "gone"\n[rules]\nmax_moves = 1\nrest_s = 5\n'
        '[[feeds]]\npreset = "ours.toml"\n'
    )
    for name, value in {
        "WORKERS": 5,
        "MODE": "live",
        "RULES_REST_S": 7,
        "REDIS_PASSWORD": 123,
    }.items():
        monkeypatch.setenv(f"RELOCD_{name}", str(value))
    settings = read_settings(config, {"mode": "approval", "workers": None})
    assert (settings.mode, settings.workers, settings.deadline_s) == ("approval", 5, 9)
    assert settings.rules == Rules(max_moves=1, rest_s=7)
    assert settings.secret("redis_password") == "123" and "password=" not in repr(settings)
    paths = (settings.region, settings.mqtt_ca_file, settings.feeds[0].preset)
    assert paths == tuple(str(tmp_path / name) for name in ("town", "ca.pem", "ours.toml"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("workrs = 2", "workrs"), ("workers = 0", "workers"), ("[rules]\nrest_s = 'x'", "rest_s")],
)
def test_a_bad_key_is_named_with_its_file(tmp_path, text, cause):
    (config := tmp_path / "relocd.toml").write_text(text)
    with pytest.raises(InputError, match=f"relocd.toml.*{cause}"):
        read_settings(config, {"region": "town"})


def test_the_example_config_and_the_manual_have_every_key(tmp_path):
    example = (ROOT / "config/relocd.toml").read_text()
    manual = (ROOT / "docs/configuration.md").read_text()
    for key in Settings.__struct_fields__:
        assert key in example and re.search(f"`\\[*{key}", manual), key
    (config := tmp_path / "relocd.toml").write_text(re.sub(r"(?m)^#(?=[a-z\[])", "", example))
    shown = read_settings(config, {})
    examples = ("region", "workers", "rules", "feeds", "tokens", "webhooks", "compliance_table")
    for ours, default in ((shown, Settings("")), (shown.rules, Rules())):
        for key in ours.__struct_fields__:
            assert key in example
            if key not in examples and getattr(default, key) is not None:
                assert getattr(ours, key) == getattr(default, key), key


def test_addresses_are_read_with_their_default_ports():
    sentinel = read_address("redis", "rediss+sentinel://me:a%2Fb@one,[::1]:5/fleet/3")
    assert sentinel.hosts == (("one", 26379), ("::1", 5))
    assert (sentinel.username, sentinel.password, sentinel.has_tls) == ("me", "a/b", True)
    assert (sentinel.sentinel_name, sentinel.database) == ("fleet", 3)
    assert read_address("mqtt", "mqtts://broker").hosts == (("broker", 8883),)
    assert read_address("redis", "redis://u:12/3@x@host/1").shown == "redis://host/1"
    assert listening_address(":80") == ("127.0.0.1", 80)


@pytest.mark.parametrize(
    "url",
    [
        "secret",
        "http://u:secret@host",
        "redis://u:secret",
        "redis://u:secret@host:99999",
        "redis://host/0?password=secret",
        "redis://u:secret@one,two",
        "redis+sentinel://u:secret@host",
        "redis+cluster://u:secret@host/1",
    ],
)
def test_a_bad_address_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="must look like") as caught:
        read_address("redis", url)
    assert "secret" not in str(caught.value)
