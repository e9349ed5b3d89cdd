"""TLS, client certificates and passwords, on both servers at once."""

import ssl
import subprocess
from urllib.parse import quote

import pytest
import trustme

from relocd.errors import InputError
from relocd.service.clients import connect_broker, connect_redis
from relocd.service.daemon import Daemon
from relocd.service.servers.embedded import free_port
from relocd.service.settings import Settings
from tests.support.inside import relocates
from tests.support.servers import program

PASSWORD = "p@ss/w#rd-of-both"


@pytest.fixture
def guarded(debian, tmp_path):
    """Settings that get into a Mosquitto and a Redis which insist on everything."""
    authority, files = trustme.CA(), {name: str(tmp_path / name) for name in ("ca", "us", "them")}
    authority.cert_pem.write_to_path(files["ca"])
    for name, subject in (("us", "relocd"), ("them", "127.0.0.1")):
        authority.issue_cert(subject).private_key_and_cert_chain_pem.write_to_path(files[name])
    ca, ours, theirs = files.values()
    (users := tmp_path / "users").touch()
    subprocess.run([program("mosquitto_passwd"), "-b", users, "relocd", PASSWORD], check=True)
    broker = debian.mosquitto(
        f"cafile {ca}\ncertfile {theirs}\nkeyfile {theirs}\nrequire_certificate true\n"
        f"password_file {users}"
    )
    port = free_port()
    debian.redis_server(
        *("--port", "0", "--tls-port", str(port), "--tls-ca-cert-file", ca),
        *("--tls-cert-file", theirs, "--tls-key-file", theirs, "--requirepass", PASSWORD),
        port=port,
    )
    (secret := tmp_path / "secret").write_text(f"{PASSWORD}\r\n")
    return {
        "mqtt": f"mqtts://relocd@127.0.0.1:{broker.port}",
        "mqtt_password_file": str(secret),
        "redis": f"rediss://:{PASSWORD}@127.0.0.1:{port}/0",
        **dict.fromkeys(("mqtt_ca_file", "redis_ca_file"), ca),
        **dict.fromkeys(("mqtt_cert_file", "redis_cert_file"), ours),
    }


def test_it_works_over_tls_and_logs_no_secret(debian, town, guarded):
    relocd = debian.relocd(town, policy="ddsm", log_level="debug", **guarded)
    assert relocd.online()["redis"].startswith("rediss://127.0.0.1:")
    tls = ssl.create_default_context(cafile=guarded["mqtt_ca_file"])
    tls.load_cert_chain(guarded["mqtt_cert_file"])
    cad = debian.cad(url=guarded["mqtt"].replace("@", f":{quote(PASSWORD, safe='')}@"), tls=tls)
    # Many small messages in one TLS record must not be left lying in its buffer.
    for _ in range(300):
        cad.send("clock.tick")
    assert relocates(cad)
    assert relocd.stop() == 0
    assert not any(part in relocd.output() for part in ("p@ss", "w#rd", "of-both"))


@pytest.mark.parametrize("reach", [connect_broker, connect_redis])
async def test_each_credential_is_needed_and_the_servers_name_is_checked(town, guarded, reach):
    server = "mqtt" if reach is connect_broker else "redis"
    async with reach(Settings(str(town), **guarded)):
        pass
    for flaw in (
        {f"{server}_password": "wrong-password", f"{server}_password_file": None},
        {f"{server}_ca_file": None},
        {server: guarded[server].replace("127.0.0.1", "localhost")},
        {f"{server}_cert_file": None},
    ):
        with pytest.raises(InputError, match="cannot be used") as caught:
            options = {"timeout": 2} if server == "mqtt" else {}
            async with reach(Settings(str(town), **guarded | flaw), **options):
                pass
        assert "wrong-password" not in str(caught.value) and PASSWORD not in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"mqtt": "mqtt://127.0.0.1", "mqtt_ca_file": __file__}, "must start with mqtts"),
        ({"mqtt": "mqtts://127.0.0.1", "mqtt_ca_file": "missing.pem"}, "no such file"),
        ({"redis": "rediss://127.0.0.1", "redis_ca_file": __file__}, "not a readable PEM"),
        ({"redis": "rediss://127.0.0.1", "redis_cert_file": __file__}, "not a readable PEM"),
        ({"redis": "redis://127.0.0.1", "redis_password_file": "missing"}, "No such file"),
        ({"mqtt": "mqtt://127.0.0.1", "mqtt_password": "x"}, "needs a user"),
        ({"redis_password": "x"}, "embedded server takes no"),
        ({"http": "everywhere"}, "HOST:PORT or off"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_before_anything_starts(town, settings, cause):
    with pytest.raises(InputError, match=cause):
        Daemon(Settings(str(town), **settings))
