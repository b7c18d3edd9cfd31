"""The program that the wheel carries, and the libtorch that it runs on."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

FOLDER = Path(__file__).resolve().with_name("engine")
PROGRAM = FOLDER / "noisy-consensus"

try:
    _MANIFEST = json.loads((FOLDER / "manifest.json").read_text())
except FileNotFoundError:
    raise ImportError("noisy_consensus lacks its engine; install the wheel that `make wheel` builds") from None

VERSION: str = _MANIFEST["version"]
LIBTORCH: str = _MANIFEST["libtorch"]
# Each flag with its key, and whether it is a switch.
FLAGS: list[tuple[str, str, bool]] = _MANIFEST["flags"]
PROTOCOLS: list[str] = _MANIFEST["protocols"]


def _matching_torch() -> Path | None:
    """The libraries of an installed `torch` of the engine's release. That `torch` is not imported."""
    try:
        spec = find_spec("torch")
        if spec is None or spec.origin is None:
            return None
        package = Path(spec.origin).parent
        found = re.search(r"^__version__.*?([0-9][0-9a-z.]*)", (package / "version.py").read_text(), re.MULTILINE)
    except (ValueError, OSError):
        return None
    is_usable = found and found[1] == LIBTORCH and (package / "lib/libtorch_cpu.so").exists()
    return package / "lib" if is_usable else None


def _with_libraries(folder: Path, cuda: str) -> dict[str, str]:
    # The folder comes first, so that no other libtorch on the caller's path is taken.
    search_path = filter(None, [str(folder), os.environ.get("LD_LIBRARY_PATH")])
    return os.environ | {
        "LD_LIBRARY_PATH": os.pathsep.join(search_path),
        "NOISY_CONSENSUS_CUDA": cuda,
        "NOISY_CONSENSUS_PYTHON": sys.executable,
    }


def _would_start(environment: dict[str, str]) -> bool:
    """Asks the dynamic loader, which then runs nothing."""
    tracing = environment | {"LD_TRACE_LOADED_OBJECTS": "1"}
    listing = subprocess.run([PROGRAM], env=tracing, capture_output=True, check=False)
    return listing.returncode == 0 and b"not found" not in listing.stdout + listing.stderr


def environment() -> dict[str, str]:
    """For the program: with the libraries of a matching `torch`, which bring CUDA, or else with its own."""
    libraries = _matching_torch()
    if libraries is not None:
        cuda = libraries / "libtorch_cuda.so"
        borrowed = _with_libraries(libraries, str(cuda) if cuda.exists() else "")
        if _would_start(borrowed):
            return borrowed
    return _with_libraries(FOLDER, "")
