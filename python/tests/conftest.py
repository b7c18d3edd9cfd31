import signal
import warnings

import pytest

import noisy_consensus as nc


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore", nc.Notice)


@pytest.fixture(autouse=True)
def with_ctrl_c():
    """A shell starts a job in the background with SIGINT ignored, and its children inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
