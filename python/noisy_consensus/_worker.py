"""The engine's processes. Two libtorches cannot share a process, so the work runs outside Python's.

A worker answers one call at a time, and then waits for the next. src/app/python/wire.rs has the format.
"""

import atexit
import json
import os
import select
import signal
import struct
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from . import _engine

# How often a waiting call looks for a signal, and shows its progress.
_POLL_MILLISECONDS = 50

# Takes the seconds so far, and the worker's latest word on its progress.
Watcher = Callable[[float, Mapping[str, Any]], None]


class Answer(NamedTuple):
    head: dict[str, Any]
    blobs: list[bytes]


class _Worker:
    def __init__(self) -> None:
        their_calls, own_calls = os.pipe()
        own_answers, their_answers = os.pipe()
        self._calls = os.fdopen(own_calls, "wb", buffering=0)
        self._answers = os.fdopen(own_answers, "rb", buffering=0)
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lives as long as the worker)
        try:
            self._process = subprocess.Popen(
                [_engine.PROGRAM, "--serve-python", str(their_calls), str(their_answers), str(os.getpid())],
                env=_engine.environment(),
                pass_fds=(their_calls, their_answers),
                stdout=self._log,
                stderr=self._log,
                # Ctrl-C at the prompt must not reach a worker that waits.
                start_new_session=True,
            )
        except OSError as error:
            self.close_pipes()
            raise RuntimeError(f"the engine cannot be started ({error}); install the package again") from None
        finally:
            os.close(their_calls)
            os.close(their_answers)

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close_pipes(self) -> None:
        for file in (self._calls, self._answers, self._log):
            file.close()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self.close_pipes()

    def ask(self, parts: Sequence[bytes], watcher: Watcher | None) -> Answer:
        try:
            self._write(struct.pack(f"<{len(parts) + 1}Q", len(parts), *map(len, parts)))
            for part in parts:
                self._write(part)
            return self._wait(watcher)
        except (BrokenPipeError, EOFError):
            raise RuntimeError(self._last_words()) from None

    def _wait(self, watcher: Watcher | None) -> Answer:
        started = time.monotonic()
        progress: Mapping[str, Any] = {}
        pipe = select.poll()
        pipe.register(self._answers, select.POLLIN)
        while True:
            if pipe.poll(_POLL_MILLISECONDS):
                message = self._read_message()
                if "stage" not in message.head:
                    return message
                progress = message.head
            if watcher is not None:
                watcher(time.monotonic() - started, progress)

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._calls.write(rest) :]

    def _read(self, count: int) -> bytes:
        data = bytearray(count)
        rest = memoryview(data)
        while rest:
            received = self._answers.readinto(rest)
            if not received:
                raise EOFError
            rest = rest[received:]
        return bytes(data)

    def _read_message(self) -> Answer:
        (count,) = struct.unpack("<Q", self._read(8))
        head, *blobs = map(self._read, struct.unpack(f"<{count}Q", self._read(8 * count)))
        return Answer(json.loads(head), blobs)

    def _last_words(self) -> str:
        status = self._process.wait()
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").splitlines()
        if status == -signal.SIGKILL:
            cause = "it was killed, as happens when the memory runs out"
        elif status < 0:
            cause = signal.strsignal(-status) or f"signal {-status}"
        else:
            cause = lines[-1].removeprefix("error: ") if lines else f"exit status {status}"
        return f"the engine has stopped ({cause}); the next call starts it again"


# Adding and taking are atomic, so these need no lock that a fork could leave held.
_all: set[_Worker] = set()
_idle: list[_Worker] = []
# A parent's workers. They are only held, since collecting them would warn that they still run.
_inherited: list[_Worker] = []


def _take() -> _Worker:
    """An idle worker, or a new one if other threads are using them all."""
    while True:
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
            _all.add(worker)
            return worker
        if worker.is_alive():
            return worker
        _retire(worker)


def _retire(worker: _Worker) -> None:
    _all.discard(worker)
    worker.end()


def _end_all() -> None:
    for worker in list(_all):
        _retire(worker)


def _forget_parents_workers() -> None:
    for worker in _all:
        worker.close_pipes()
    _inherited.extend(_all)
    _all.clear()
    _idle.clear()


atexit.register(_end_all)
os.register_at_fork(after_in_child=_forget_parents_workers)


def _working_folder() -> bytes:
    try:
        return os.getcwdb()
    except FileNotFoundError:
        return b""


def call(
    name: str, arguments: Mapping[str, Any], blobs: Sequence[bytes] = (), watcher: Watcher | None = None
) -> Answer:
    """Makes one of the calls in src/app/python/calls.rs. Whatever interrupts it also ends its work."""
    parts = [json.dumps({"call": name, **arguments}).encode(), _working_folder(), *blobs]
    worker = _take()
    try:
        answer = worker.ask(parts, watcher)
    except BaseException:
        _retire(worker)
        raise
    _idle.append(worker)
    if "error" in answer.head:
        kind = ValueError if answer.head["is_bad_input"] else RuntimeError
        raise kind(answer.head["error"])
    return answer
