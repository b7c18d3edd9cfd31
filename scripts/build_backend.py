"""Builds the Python wheel, for pip and for `make wheel`: the package, the program, and a CPU libtorch.

usage: build_backend.py FOLDER
"""

import base64
import csv
import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import wheel_engine
import wheel_licences

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "noisy_consensus"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["package"]["version"]


def _built_program() -> Path:
    # pip's build isolation hides pip itself, which fetches libtorch.
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(["scripts/provide-libtorch"], cwd=ROOT, env=outside, check=True)
    subprocess.run(["scripts/in-package", "cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    return ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/noisy-consensus"


def _metadata(more: list[str]) -> bytes:
    fields = [
        "Metadata-Version: 2.4",
        f"Name: {PROJECT['name']}",
        f"Version: {VERSION}",
        f"Summary: {PROJECT['description']}",
        f"Requires-Python: {PROJECT['requires-python']}",
        "Description-Content-Type: text/markdown",
        *(f"Requires-Dist: {requirement}" for requirement in PROJECT["dependencies"]),
        *more,
    ]
    return "\n".join([*fields, "", (ROOT / PROJECT["readme"]).read_text()]).encode()


def _dist_info(libtorch: str, tag: str, licences: dict[str, bytes]) -> dict[str, bytes]:
    # Only the older torch has wheels for Python 3.10. Without the marker, pip would refuse the whole package.
    marker = "" if libtorch.startswith("2.10.") else ' and python_version >= "3.11"'
    cuda = ["Provides-Extra: cuda", f'Requires-Dist: torch=={libtorch}; extra == "cuda"{marker}']
    scripts = "".join(f"{name} = {target}\n" for name, target in PROJECT["scripts"].items())
    return {
        "METADATA": _metadata([*cuda, *(f"License-File: {name}" for name in licences)]),
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: build_backend\nRoot-Is-Purelib: false\nTag: {tag}\n".encode(),
        "entry_points.txt": f"[console_scripts]\n{scripts}".encode(),
        **{f"licenses/{name}": text for name, text in licences.items()},
    }


def _write_wheel(path: Path, files: dict[str, bytes], record_name: str) -> None:
    record = io.StringIO()
    rows = csv.writer(record, lineterminator="\n")
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.writerow([name, f"sha256={digest}", len(content)])
    rows.writerow([record_name, "", ""])
    with zipfile.ZipFile(path, "w") as wheel:
        for name, content in (files | {record_name: record.getvalue().encode()}).items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if content.startswith(b"\x7fELF") else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=4)


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    if sys.platform != "linux":
        raise SystemExit(
            "error: the wheel is built for Linux only; elsewhere use the command line, from `make install`"
        )
    package = ROOT / "python" / PACKAGE
    files = {f"{PACKAGE}/{path.name}": path.read_bytes() for path in sorted(package.iterdir()) if path.is_file()}
    with tempfile.TemporaryDirectory() as temporary:
        engine = Path(temporary)
        libraries = wheel_engine.assemble(_built_program(), engine)
        tag = f"py3-none-{wheel_engine.platform_tag(engine)}"
        manifest = wheel_engine.manifest(engine)
        files |= {f"{PACKAGE}/engine/{path.name}": path.read_bytes() for path in sorted(engine.iterdir())}
    files[f"{PACKAGE}/engine/manifest.json"] = manifest

    folder = f"{PACKAGE}-{VERSION}.dist-info"
    described = _dist_info(json.loads(manifest)["libtorch"], tag, wheel_licences.collect(ROOT, libraries))
    files |= {f"{folder}/{name}": content for name, content in described.items()}
    name = f"{PACKAGE}-{VERSION}-{tag}.whl"
    Path(wheel_directory).mkdir(parents=True, exist_ok=True)
    _write_wheel(Path(wheel_directory, name), files, f"{folder}/RECORD")
    return name


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    stem = f"{PACKAGE}-{VERSION}"
    tracked = subprocess.run(["git", "ls-files", "-z"], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    metadata = _metadata(["Dynamic: Requires-Dist", "Dynamic: Provides-Extra", "Dynamic: License-File"])
    with tarfile.open(Path(sdist_directory, f"{stem}.tar.gz"), "w:gz") as archive:
        for name in filter(None, tracked.split("\0")):
            archive.add(ROOT / name, f"{stem}/{name}")
        entry = tarfile.TarInfo(f"{stem}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, io.BytesIO(metadata))
    return f"{stem}.tar.gz"


if __name__ == "__main__":
    print(Path(sys.argv[1], build_wheel(sys.argv[1])))
