"""A node for all tests, and the means to run federates and programs on it."""

import concurrent.futures
import contextlib
import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import warpbus

ROOT = Path(__file__).resolve().parents[2]
# Nothing should take this long, even on a busy machine.
PATIENCE = 120

_numbers = itertools.count()


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=20, help="number of random federations")
    parser.addoption("--add", action="store_true", help="add what is new to the listing of the API")


@pytest.fixture(scope="session")
def node():
    with warpbus.node() as running:
        yield running


@pytest.fixture(scope="session")
def go_build(tmp_path_factory):
    def build(package):
        program = tmp_path_factory.mktemp("go") / Path(package).name
        subprocess.run(["go", "build", "-o", program, package], cwd=ROOT, check=True)
        return program
    return build


@pytest.fixture(autouse=True)
def federation(node, monkeypatch):
    """Each test has a federation of two, through the environment."""
    for name in list(os.environ):
        if name.startswith("NATS_") or (name.startswith("WARPBUS_") and name != "WARPBUS_BIN"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("NATS_URL", node.url)
    monkeypatch.setenv("WARPBUS_FEDERATION", f"test {next(_numbers)}")
    monkeypatch.setenv("WARPBUS_EXPECT", "2")


def together(*calls):
    """Make calls at once, and return their results."""
    with concurrent.futures.ThreadPoolExecutor(len(calls)) as pool:
        return [future.result(PATIENCE) for future in [pool.submit(call) for call in calls]]


@pytest.fixture
def join():
    """Federates that are aborted after the test, and so wait for nobody."""
    with contextlib.ExitStack() as stack:
        def join(name, **options):
            fed = warpbus.join(name=name, **options)
            stack.callback(fed.abort)
            return fed
        yield join


@pytest.fixture
def pair(join):
    """Two that have started with a lookahead of 1, of which the second has subscribed to t."""
    a, b = join("a", lookahead=1), join("b", lookahead=1)
    b.subscribe("t")
    together(a.start, b.start)
    return a, b


@pytest.fixture
def script():
    """Programs in process groups of their own, as a terminal would start them."""
    with contextlib.ExitStack() as stack:
        def start(text):
            process = stack.enter_context(subprocess.Popen(
                [sys.executable, "-u", "-c", "import warpbus\n" + text], start_new_session=True, text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            ))
            stack.callback(process.kill)
            return process
        yield start


def run(*command, **options):
    """Return the output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=5 * PATIENCE, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
