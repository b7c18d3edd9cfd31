"""What the wheel carries, and which libtorch its engine takes."""

import filecmp
import json
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import noisy_consensus as nc

ENGINE = Path(nc.__file__).resolve().with_name("engine")
ROOT = Path(__file__).resolve().parents[2]
STAND_IN = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "tmp/stand-in/libstand_in.so"
LIBTORCH = json.loads((ENGINE / "manifest.json").read_text())["libtorch"]


def python(*arguments, **variables):
    environment = os.environ | {"PYTHONPATH": os.getcwd(), **variables}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, check=False)


def doctor(**variables):
    return json.loads(python("-m", "noisy_consensus", "doctor", "--json", **variables).stdout)


def install_torch(version):
    """A `torch` that must not be imported, whose libraries are the engine's own."""
    libraries = Path("torch/lib").resolve()
    libraries.mkdir(parents=True)
    Path("torch/__init__.py").write_text("raise SystemExit('imported')\n")
    Path("torch/version.py").write_text(f"__version__ = '{version}+cu130'\n")
    for library in ENGINE.glob("lib*"):
        # A link would show under its target's name among the libraries that are loaded.
        subprocess.run(["cp", "--reflink=auto", library, libraries], check=True)
    return libraries


def test_it_needs_numpy_and_scipy_alone_and_carries_its_licences():
    required = metadata.requires("noisy-consensus")
    for_cuda = f'torch=={LIBTORCH}; extra == "cuda" and python_version >= "3.11"'
    assert required == ["numpy>=1.24", "scipy>=1.12", for_cuda]
    licences = " ".join(metadata.metadata("noisy-consensus").get_all("License-File"))
    assert all(name in licences for name in ["torch-", "nvidia_cuda_runtime", "nvidia_cuda_cupti", "rust-crates"])
    assert "intel-mkl.txt" in licences and "libgomp.txt" in licences


def test_its_libraries_are_those_of_torch_unchanged():
    config = (ROOT / ".cargo/config.toml").read_text()
    original = Path(re.search(r"^LIBTORCH = [^\"']*[\"'](.+?)[\"']", config, re.MULTILINE)[1]) / "lib"
    assert filecmp.cmp(original / "libtorch_cpu.so", ENGINE / "libtorch_cpu.so", shallow=False)
    assert b"mkl_serv_" not in (ENGINE / "noisy-consensus").read_bytes()


def test_it_loads_its_own_libtorch_whatever_the_search_path_holds():
    Path("libtorch_cpu.so").write_text("another release")
    assert doctor(LD_LIBRARY_PATH=os.getcwd())["libtorch_folder"] == str(ENGINE)
    with pytest.raises(ValueError, match=r"pip install 'noisy-consensus\[cuda\]'"):
        nc.analyze("house", device="cuda")


def test_only_a_whole_torch_of_the_same_release_is_taken():
    libraries = install_torch(LIBTORCH)
    assert doctor()["libtorch_folder"] == str(libraries)
    Path("torch/version.py").write_text("__version__ = '2.1.0'\n")
    assert doctor()["libtorch_folder"] == str(ENGINE)
    Path("torch/version.py").write_text(f"__version__ = '{LIBTORCH}'\n")
    (libraries / "libc10.so").write_text("damaged")
    assert doctor()["libtorch_folder"] == str(ENGINE)


@pytest.mark.skipif(not STAND_IN.exists(), reason="`make test-rust` has not built the stand-in GPU")
def test_that_torchs_cuda_library_gives_the_worker_a_gpu():
    (install_torch(LIBTORCH) / "libtorch_cuda.so").symlink_to(STAND_IN)
    code = (
        "import noisy_consensus as nc; print(nc.optimize('house', rounds=3, loss=0.2, device='cuda').summary['device'])"
    )
    assert python("-c", code).stdout == "cuda:0\n"
