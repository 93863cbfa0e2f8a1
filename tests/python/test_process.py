"""The engine as a child: its progress, and that it ends with its parent."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mfql

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="The children of a process are read from /proc.")

ENDLESS = """
import mfql
mfql.learn("epidemic", goal="game", episodes=1e9, runs=1, out="saved", checkpoint_every=1e6, progress=True)
"""


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def learning(folder):
    """A Python that learns without end, and its engine's number, once it shows a bar."""
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS], stderr=subprocess.PIPE, env=os.environ | {"TMPDIR": str(folder)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as python:
        try:
            shown = b""
            while b"left" not in shown:
                shown += python.stderr.read1()
                assert python.poll() is None, shown
            assert b"\rLearning 0:" in shown
            [engine] = children(python.pid)
            yield python, engine
        finally:
            python.kill()


def children(parent):
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if stat.read_text().rpartition(")")[2].split()[1] == str(parent):
                yield int(stat.parent.name)
        except OSError:
            pass


def test_ctrl_c_stops_the_engine_which_saves_its_checkpoint(learning, folder):
    python, engine = learning
    python.send_signal(signal.SIGINT)
    assert python.communicate(timeout=60)[1].endswith(b"KeyboardInterrupt\n")
    assert not is_running(engine)
    assert (folder / "saved/checkpoints/game-1.bin").is_file()
    assert list(folder.glob("mfql-*")) == []


def test_the_engine_ends_when_python_is_killed(learning):
    python, engine = learning
    python.kill()
    deadline = time.monotonic() + 60
    while is_running(engine):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_engine_that_is_killed_is_an_error(learning):
    python, engine = learning
    os.kill(engine, signal.SIGKILL)
    assert python.communicate(timeout=60)[1].endswith(b"EngineError: The engine ended with signal 9.\n")


def test_a_missing_engine_is_an_error(monkeypatch):
    monkeypatch.setenv("MFQL_ENGINE", "./lost")
    with pytest.raises(mfql.EngineError, match="could not start.*lost"):
        mfql.solve()
