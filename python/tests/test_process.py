"""The package as a guest in the caller's process."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import torch

import noisy_consensus as nc

ENDLESS = {"rounds": 20, "loss": 0.3, "set": {"training.iterations": 1_000_000}}


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_the_callers_torch_is_left_as_it_was():
    torch.set_num_threads(3)
    state = torch.get_rng_state()
    with torch.no_grad():
        found = nc.optimize("house", rounds=3, loss=0.3)
    assert found.mse < found.summary["weightings"]["perfect-links"]["mse"]
    assert torch.equal(state, torch.get_rng_state())
    with ThreadPoolExecutor() as pool:
        assert torch.get_num_threads() == pool.submit(torch.get_num_threads).result() == 3


def test_two_threads_get_what_one_gets():
    def solve(loss):
        return nc.optimize("petersen", rounds=5, loss=loss).weights

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(solve, [0.1, 0.4])) == [solve(0.1), solve(0.4)]


def test_an_interrupt_stops_the_work_and_progress_is_shown(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    # The timer's thread can only fire if the work has released the GIL.
    threading.Timer(1.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        nc.optimize("karate", **ENDLESS)
    assert " s" in capsys.readouterr().err
    assert nc.analyze("house").mse > 0


def test_torch_may_be_imported_afterwards():
    assert (
        python("import noisy_consensus as nc; nc.analyze('house'); import torch; torch.ones(2).sum()").returncode == 0
    )


def test_another_torch_is_named():
    failed = python("import torch; torch.__version__ = '1.2.3'; import noisy_consensus")
    assert "ImportError" in failed.stderr and f"torch=={torch.__version__.split('+')[0]}" in failed.stderr


def test_the_command_saves_on_ctrl_c():
    flags = "--rounds 20 --loss 0.3 --set training.iterations=100000 --set output.checkpoint_interval=0.01 --out run"
    program = Path(sys.executable).with_name("noisy-consensus")
    with subprocess.Popen([program, "optimize", "karate", *flags.split()], stderr=subprocess.PIPE, text=True) as child:
        while not Path("run/checkpoint.bin").exists():
            assert child.poll() is None
            time.sleep(0.01)
        child.send_signal(signal.SIGINT)
        assert f"{program} resume run" in child.communicate()[1] and child.returncode == 130
