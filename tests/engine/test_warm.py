import subprocess
import sys

import pytest

# In a process of its own, since other tests have loaded everything.
_DAEMONS_PART = """
import gc
import numba
from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

def loaded():
    found = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    # Policies run in the workers, which warm them.
    ours = ("relocd.engine", "relocd.region", "relocd.policies.choices", "relocd.policies.move")
    return {(f.__name__, len(f.signatures)) for f in found if f.__module__.startswith(ours)}

region = load_region("docs/example")
engine = Engine(make_policy("home", region, Rules()))
before = loaded()
orders = sum(len(o.issued) for _, o in steer(SimulatedService(region, Scenario(days=1)), engine))
assert before and orders
assert loaded() == before, loaded() - before
"""


@pytest.mark.slow
def test_no_compiled_code_is_loaded_while_a_dispatcher_waits(pytestconfig):
    command = [sys.executable, "-c", _DAEMONS_PART]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
