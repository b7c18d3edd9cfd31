"""The wheel's folder `engine`: the program, beside the libraries that it needs and Linux does not have."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

PROGRAM = "noisy-consensus"
# Those that the manylinux policy expects of every system.
SYSTEM_LIBRARIES = re.compile(r"(ld-linux.*|lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+|z))\.so")
# The first manylinux policy, by glibc's minor version, that allows each release of the C++ library.
GLIBC_FOR_GLIBCXX = {25: 31, 26: 31, 27: 31, 28: 31, 29: 34, 30: 35, 31: 39, 32: 39, 33: 39}


def _output(*command: str | Path) -> str:
    # The build's own search path must play no part.
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def _needed(program: Path) -> dict[str, Path]:
    found = re.findall(r"^\s*(\S+) => (.+) \(0x", _output("ldd", program), re.MULTILINE)
    return {name: Path(path).resolve() for name, path in found if not SYSTEM_LIBRARIES.match(Path(name).name)}


def assemble(built: Path, engine: Path) -> list[Path]:
    """Fills `engine`, and returns where the libraries came from."""
    program = engine / PROGRAM
    shutil.copy(built, program)
    if "mkl_serv_" in _output("nm", "--dynamic", "--defined-only", program):
        raise SystemExit("error: Intel's licence bars the feature `mkl-any-vendor`; build the wheel without it")
    _output("strip", program)
    # A build for CUDA links these. The package loads them from the user's `torch` instead.
    _output("patchelf", "--remove-needed", "libtorch_cuda.so", "--remove-needed", "libtorch.so", program)
    libraries = _needed(program)
    for name, path in libraries.items():
        # Not stripped: Intel's licence, for the MKL inside libtorch, and NVIDIA's allow no change.
        shutil.copy(path, engine / name)
    _output("patchelf", "--set-rpath", "$ORIGIN", program)
    strays = [str(path) for path in _needed(program).values() if path.parent != engine.resolve()]
    if strays:
        raise SystemExit(f"error: the wheel would load {', '.join(strays)}; build it with the libtorch of `make`")
    return list(libraries.values())


def manifest(engine: Path) -> bytes:
    return _output(engine / PROGRAM, "--describe-for-python").encode()


def platform_tag(engine: Path) -> str:
    """The oldest manylinux whose C and C++ libraries have every symbol that the engine needs."""
    needs = _output("objdump", "--private-headers", *engine.iterdir())
    glibc = [int(minor) for minor in re.findall(r"\bGLIBC_2\.(\d+)", needs)]
    newest_cxx = max(int(patch) for patch in re.findall(r"\bGLIBCXX_3\.4\.(\d+)", needs))
    own_glibc = int(platform.libc_ver()[1].split(".")[1])
    for_cxx = 28 if newest_cxx < 25 else GLIBC_FOR_GLIBCXX.get(newest_cxx, own_glibc)
    return f"manylinux_2_{max(28, for_cxx, *glibc)}_{platform.machine()}"
