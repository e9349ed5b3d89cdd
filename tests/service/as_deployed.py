"""Runs deploy/compose.yaml's services from its files as they are, without Docker.

It must run in mount, network and process namespaces of its own, where the files get their paths
and the servers their ports. The system's Mosquitto and Redis stand in for those of the images.
"""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

import yaml

from tests.support.cad import wait_for
from tests.support.inside import relocates
from tests.support.servers import Relocd, Server, Stage

DEPLOY = Path(__file__).parents[2] / "deploy"
_SET_FLAGS, _UP = 0x8914, 1


def isolate(folder):
    assert os.getpid() == 1, "this would hide the machine's own folders"
    for hidden in ("/etc/mosquitto", "/etc/redis", "/var/lib", "/run"):
        subprocess.run(["mount", "-n", "-t", "tmpfs", "-o", "mode=755", "-", hidden], check=True)
    (hosts := folder / "hosts").write_text("127.0.0.1 localhost mosquitto redis\n")
    subprocess.run(["mount", "-n", "--bind", hosts, "/etc/hosts"], check=True)
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    Path("/var/lib/mosquitto").mkdir()
    os.environ["PATH"] += ":/usr/sbin"


def main(folder, town):
    isolate(folder)
    subprocess.run(["sh", DEPLOY / "make-secrets.sh", secrets := folder / "secrets"], check=True)
    shutil.copytree(secrets, "/run/secrets")
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    with Stage(folder / "stage") as stage:
        for name, port in (("mosquitto", 1883), ("redis", 6379)):
            for source, target, *_ in (volume.split(":") for volume in services[name]["volumes"]):
                if source.startswith("./"):
                    shutil.copy((folder if "secrets" in source else DEPLOY) / source, target)
            stage.run(Server(services[name]["command"], stage.new_folder(name), port, ""))
        variables = services["relocd-a"]["environment"] | {"RELOCD_REGION": town}
        variables |= {"RELOCD_CONFIG": str(DEPLOY.parent / "config/relocd.toml")}
        variables |= {"RELOCD_POLICY": "ddsm", "RELOCD_WORKERS": "1", "RELOCD_DEADLINE_S": "60"}
        command = [sys.executable, "-c", "from relocd.cli.main import main; main()", "run"]
        relocd = stage.run(Relocd(command, stage.new_folder("relocd"), variables))
        relocd.online()
        cad = stage.cad(url=f"mqtt://cad:{(secrets / 'cad_password').read_text()}@127.0.0.1:1883")
        cad.publish({"id": "forged", "type": "order.issued"}, "orders/U1")
        assert relocates(cad) and "forged" not in cad.orders()
        cad.send("call.received", call="C1", lat=50, lon=8)
        wait_for(lambda: cad.on("alarms") and cad.on("advice"), "alarms and advice")
        assert not relocd.logs("no echo from the broker")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
