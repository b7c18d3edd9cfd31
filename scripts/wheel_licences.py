"""The licences of all that the wheel carries."""

import json
import platform
import subprocess
from pathlib import Path

LICENCE_NAMES = ("LICEN", "COPYING", "NOTICE", "UNLICENSE")
# libgomp comes inside `torch` without its licence, so the compiler's copy is taken, where Debian or Fedora keeps it.
OF_LIBGOMP = [
    "/usr/share/doc/libgomp1/copyright",
    "/usr/share/common-licenses/GPL-3",
    "/usr/share/licenses/libgcc/COPYING3",
    "/usr/share/licenses/libgcc/COPYING.RUNTIME",
]


def _joined(folder: Path, files: list[Path]) -> bytes:
    return b"".join(f"\n===== {file.relative_to(folder)}\n\n".encode() + file.read_bytes() for file in files)


def _licences_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file() and file.name.upper().startswith(LICENCE_NAMES))


def _of_wheel_with(library: Path) -> dict[str, bytes]:
    """The licences of the wheel that installed `library`."""
    for site in library.parents:
        for record in site.glob("*.dist-info/RECORD"):
            if f"{library.relative_to(site)}," in record.read_text():
                return {f"{record.parent.stem}.txt": _joined(record.parent, _licences_in(record.parent))}
    return {}


def _of_crates(root: Path) -> bytes:
    target = f"{platform.machine()}-unknown-linux-gnu"
    command = ["scripts/in-package", "cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", target]
    crates = json.loads(subprocess.run(command, cwd=root, stdout=subprocess.PIPE, check=True).stdout)["packages"]
    texts = []
    for crate in crates:
        if crate["source"] is not None:
            folder = Path(crate["manifest_path"]).parent
            texts.append(f"\n########## {crate['name']} {crate['version']}: {crate['license']}\n".encode())
            texts.append(_joined(folder, _licences_in(folder)))
    return b"".join(texts)


def collect(root: Path, libraries: list[Path]) -> dict[str, bytes]:
    """Each text by the name of its file."""
    own = [root / "LICENSE-MIT", root / "LICENSE-APACHE", root / "python/BUNDLED.md"]
    licences = {file.name: file.read_bytes() for file in own}
    for library in libraries:
        licences |= _of_wheel_with(library)
    of_libgomp = [file for file in map(Path, OF_LIBGOMP) if file.exists()]
    if of_libgomp:
        licences["libgomp.txt"] = _joined(Path("/usr/share"), of_libgomp)
    return licences | {"rust-crates.txt": _of_crates(root)}
