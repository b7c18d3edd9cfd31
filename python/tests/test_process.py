"""The package as a guest in the caller's process, and the life of its workers."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import noisy_consensus as nc

ENDLESS = {"rounds": 20, "loss": 0.3, "set": {"training.iterations": 1_000_000}}


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_running(process):
    with contextlib.suppress(OSError):
        return bool(Path(f"/proc/{process}/cmdline").read_bytes())
    return False


def workers(parent=None):
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            words = (folder / "cmdline").read_bytes().split(b"\0")
            if b"--serve-python" in words and words[-2] == str(parent or os.getpid()).encode():
                found.append(int(folder.name))
    return found


def solve(loss):
    return nc.optimize("petersen", rounds=5, loss=loss, quiet=True)


def test_neither_torch_nor_its_libraries_enter_the_process():
    assert nc.analyze("house").mse > 0
    code = "import sys, noisy_consensus as nc; nc.analyze('house'); print(open('/proc/self/maps').read(), *sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "noisy_consensus" in printed and "libtorch" not in printed and " torch" not in printed


def test_one_worker_serves_call_after_call_and_has_no_socket():
    nc.analyze("house")
    before = workers()
    nc.analyze("karate")
    assert before and workers() == before
    assert not any("socket" in os.readlink(link) for link in Path(f"/proc/{before[0]}/fd").glob("[1-9]*"))


def test_two_threads_get_what_one_gets():
    with ThreadPoolExecutor(2) as pool:
        assert [found.weights for found in pool.map(solve, [0.1, 0.4])] == [solve(0.1).weights, solve(0.4).weights]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_of_processes_gets_what_one_gets(method):
    expected = solve(0.1)
    with multiprocessing.get_context(method).Pool(2) as pool:
        found = pool.map(solve, [0.1, 0.1])
    assert [each.weights for each in found] == [expected.weights] * 2 == [solve(0.1).weights] * 2
    assert nc.load(found[0].save()).mse == expected.mse


def test_an_interrupt_ends_the_work_and_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    nc.analyze("house")
    before = workers()
    threading.Timer(1.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        nc.optimize("karate", **ENDLESS)
    assert len(workers()) == len(before) - 1
    assert " s" in capsys.readouterr().err
    assert nc.analyze("house").mse > 0


def test_a_worker_that_dies_gives_an_error_and_results_outlive_it():
    earlier = nc.optimize("house", rounds=3)
    threading.Timer(0.5, lambda: [os.kill(worker, signal.SIGKILL) for worker in workers()]).start()
    with pytest.raises(RuntimeError, match="killed"):
        nc.optimize("karate", **ENDLESS)
    wait_until(lambda: not workers())
    assert "<table>" in earlier._repr_html_()
    assert nc.load(pickle.loads(pickle.dumps(earlier)).save()).weights == earlier.weights


def test_no_worker_outlives_a_python_that_is_killed():
    code = f"import noisy_consensus as nc; nc.analyze('house'); print(flush=True); nc.optimize('karate', **{ENDLESS})"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as python:
        try:
            python.stdout.readline()
            (worker,) = workers(python.pid)
            time.sleep(0.3)
        finally:
            python.kill()
    wait_until(lambda: not is_running(worker))


def test_relative_paths_follow_the_callers_folder(tmp_path, monkeypatch):
    for name, edges in [("first", "a b\n"), ("second", "a b\nb c\n")]:
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        Path("links.txt").write_text(edges)
        assert len(nc.analyze("links.txt").weights) == edges.count("\n")


def test_the_command_saves_on_ctrl_c():
    flags = "--rounds 20 --loss 0.3 --set training.iterations=100000 --set output.checkpoint_interval=0.01 --out run"
    program = Path(sys.executable).with_name("noisy-consensus")
    with subprocess.Popen([program, "optimize", "karate", *flags.split()], stderr=subprocess.PIPE, text=True) as child:
        try:
            wait_until(Path("run/checkpoint.bin").exists)
            child.send_signal(signal.SIGINT)
            assert f"{program} resume run" in child.communicate(timeout=60)[1] and child.returncode == 130
        finally:
            child.kill()
