"""Runs the engine as a child process. The other side is src/Mfql.Cli/Host.cs."""

import json
import math
import os
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

import numpy as np

from ._errors import EngineError, ModelError, warn
from ._options import arguments
from ._progress import Progress

# The tool's exit statuses. With the second, results are still given, and a warning says what is wrong with them.
_DONE, _MISSED, _INTERRUPTED = 0, 1, 130

# Talks with the engine, given the streams from it and to it.
Partner = Callable[[IO[bytes], IO[bytes]], None]


def executable() -> str:
    """The engine inside the package, unless MFQL_ENGINE names another build of the tool."""
    name = "Mfql.Cli.exe" if os.name == "nt" else "Mfql.Cli"
    return os.environ.get("MFQL_ENGINE") or os.path.join(os.path.dirname(__file__), "engine", name)


class Job:
    """One command of the engine, with a scratch folder for what goes in and what comes out."""

    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.notes: list[str] = []
        self.rewordings: list[Callable[[str], str]] = []
        self._warnings: list[str] = []
        self._errors: list[str] = []
        self._stray: list[str] = []

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name)

    def run(
        self, command: str, operands: Sequence[str], options: Mapping[str, Any], partner: Partner | None = None
    ) -> None:
        """Runs a command to its end, and raises its error or issues its warnings."""
        options = dict(options)
        progress = Progress(options.pop("progress", None))
        pipe = subprocess.DEVNULL if partner is None else subprocess.PIPE
        line = [executable(), "--host", str(os.getpid()), self.folder, command, *arguments(options), "--", *operands]
        try:
            process = subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=subprocess.PIPE)
        except OSError as error:
            raise EngineError(f"The engine could not start: {error}") from error

        listener = threading.Thread(target=self._listen, args=(process.stderr, progress), daemon=True)
        try:
            listener.start()
            if partner is not None:
                _converse(process, partner)
            process.wait()
        finally:
            _end(process)
            listener.join()
            progress.wipe()
        self._conclude(process.returncode)

    def document(self) -> dict[str, Any]:
        """What --json prints, with NumPy's arrays, and NaN for each number that is not finite."""
        numbers = np.fromfile(self.path("arrays"), dtype=np.float64)

        def decode(members: dict[str, Any]) -> object:
            if "$shape" not in members:
                return {name: math.nan if value is None else value for name, value in members.items()}
            start, shape = members["$offset"] // numbers.itemsize, members["$shape"]
            return numbers[start:start + math.prod(shape)].reshape(shape)

        with open(self.path("answer.json"), encoding="utf-8") as file:
            document: dict[str, Any] = json.load(file, object_hook=decode)
        return document

    def snapshot(self) -> bytes:
        """What the engine needs to draw the report later."""
        with open(self.path("snapshot"), "rb") as file:
            return file.read()

    def _listen(self, lines: IO[bytes], progress: Progress) -> None:
        kept = {"note": self.notes, "warning": self._warnings, "error": self._errors}
        with lines:
            for kind, text, share in _messages(lines):
                if kind == "progress":
                    progress.show(text, share)
                else:
                    # The caller knows nothing of the scratch files that a message may name.
                    for reword in self.rewordings:
                        text = reword(text)
                    kept.get(kind, self._stray).append(text)

    def _conclude(self, status: int) -> None:
        for warning in self._warnings:
            warn(warning)
        if self._errors:
            raise ModelError("\n".join([*self._errors, *self._stray]))
        if status == _INTERRUPTED:
            raise EngineError("The engine was interrupted. What it saved before is kept.")
        if status not in (_DONE, _MISSED):
            cause = f"signal {-status}" if status < 0 else f"status {status}"
            raise EngineError("\n".join([f"The engine ended with {cause}.", *self._stray]))


@contextmanager
def new_job() -> Iterator[Job]:
    with tempfile.TemporaryDirectory(prefix="mfql-") as folder:
        yield Job(folder)


def _messages(lines: Iterable[bytes]) -> Iterator[tuple[str, str, float]]:
    """The engine's messages. Anything else, such as the last words of the runtime or of a simulator, has no kind."""
    for line in lines:
        try:
            message = json.loads(line)
            yield message["kind"], message["text"], message["share"]
        except (ValueError, TypeError, KeyError):
            yield "", line.decode(errors="replace").rstrip(), 0


class _EngineEnded(BaseException):
    """Breaks into a partner that has nobody left to answer."""


def _converse(process: "subprocess.Popen[bytes]", partner: Partner) -> None:
    """Lets a partner talk on the caller's thread. One that hangs is broken into when the engine gives up on it."""
    assert process.stdout and process.stdin
    is_talking = True

    def notice(*_: object) -> None:
        nonlocal is_talking
        if is_talking and process.poll() is not None:
            is_talking = False
            raise _EngineEnded

    is_main = threading.current_thread() is threading.main_thread()
    listens = os.name == "posix" and is_main and signal.getsignal(signal.SIGCHLD) == signal.SIG_DFL
    try:
        if listens:
            signal.signal(signal.SIGCHLD, notice)
        partner(process.stdout, process.stdin)
        is_talking = False
    except _EngineEnded:
        pass
    finally:
        is_talking = False
        if listens:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def _end(process: "subprocess.Popen[bytes]") -> None:
    """Stops an engine that still runs. It saves its checkpoints and ends within its grace, or at a second Ctrl-C."""
    try:
        process.terminate()
        for stream in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                stream.close()
        process.wait()
    finally:
        process.kill()
        process.wait()
