"""The plan table in a running daemon, and workers that die or hang."""

import sys

import psutil
import pytest

from relocd.engine.plan_requests import Change
from relocd.policies.ddsm.policy import Ddsm
from relocd.policies.registry import POLICIES
from relocd.service.servers.embedded import free_port
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates, workers_of
from tests.support.servers import Process, Server
from tests.support.touchy import Touchy
from tests.support.towns import at


def source_of_a_dispatch(cad, daemon):
    first, second = posted_pair(cad)
    wait_for(lambda: daemon.relocd.plan_for(Change(first, "dispatched")), "the row")
    cause = cad.status(first, "dispatched")
    assert cad.moves(cause) == {second: "B"}
    return cad.decision(cause)["source"]


def test_a_worker_that_dies_or_hangs_is_replaced_and_the_decision_still_comes(stage, town):
    cad, daemon = stage.cad(), inside(stage, town, deadline_s=1.5).online()
    assert source_of_a_dispatch(cad, daemon) == "table"

    (worker,) = workers_of(psutil.Process())
    worker.kill()
    assert "ended" in daemon.logged("worker lost")["why"]
    daemon.logged("worker replaced")

    (worker,) = workers_of(psutil.Process())
    worker.suspend()
    cause = cad.status("U9", "available", **at(11))
    assert cad.moves(cause) == {"U9": "D"}
    assert cad.decision(cause)["source"] == "fallback"
    assert "overran" in daemon.logged("worker lost", 2)["why"]
    daemon.logged("worker replaced", 2)
    assert not worker.is_running()
    assert source_of_a_dispatch(cad, daemon) == "table"


def test_an_error_in_the_policy_gives_the_fallback_and_costs_no_worker(stage, town, monkeypatch):
    monkeypatch.setitem(POLICIES, Ddsm.name, Touchy)
    cad, daemon = stage.cad(), inside(stage, town).online()
    cause = cad.status("jinx", "available", **at(11))
    assert (cad.moves(cause), cad.decision(cause)["source"]) == ({"jinx": "D"}, "fallback")
    assert "ZeroDivisionError" in daemon.logged("the policy failed")["exception"]
    assert relocates(cad)
    assert not daemon.logs("worker lost")


def test_a_dask_cluster_fills_the_table_and_may_go_away(stage, town):
    pytest.importorskip("distributed")
    port, dask = free_port(), [sys.executable, "-m"]
    address, quiet = f"tcp://127.0.0.1:{port}", ["--no-dashboard", "--dashboard-address"]
    quiet.append("127.0.0.1:0")
    command = [*dask, "distributed.cli.dask_scheduler", "--host", address, *quiet]
    cad, daemon = stage.cad(), inside(stage, town, dask=address)
    scheduler = stage.run(Server(command, stage.new_folder("scheduler"), port, address))
    command = [*dask, "distributed.cli.dask_worker", address, "--host", "127.0.0.1", *quiet]
    stage.run(Process([*command, "--nthreads", "1", "--no-nanny"], stage.new_folder("dask")))
    daemon.logged("dask worker joined")
    daemon.online()

    # With the local worker stopped, rows can come only from the cluster. It may hold on to one.
    (local,) = workers_of(psutil.Process())
    first, second = posted_pair(cad)
    wait_for(lambda: daemon.health().table_ready == 2)
    local.suspend()
    cad.decision(cad.send("site.status", site="D", open=True))
    changes = [Change(unit, "dispatched") for unit in (first, second)]
    wait_for(lambda: any(map(daemon.relocd.plan_for, changes)), "a row from the cluster")
    local.resume()
    assert cad.moves(cad.status(first, "dispatched")) == {second: "B"}

    scheduler.kill()
    daemon.logged("dask down")
    assert relocates(cad)
