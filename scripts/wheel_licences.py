"""The licences of all that the wheel carries."""

import json
import platform
import subprocess
from pathlib import Path

LICENCE_NAMES = ("LICEN", "COPYING", "NOTICE", "UNLICENSE")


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


def _usual_terms(root: Path, licence: str, authors: list[str]) -> bytes:
    """For a crate that names its licence, and comes without the text."""
    holders = ", ".join(author.split(" <")[0] for author in authors) or "its authors"
    if "MIT" in licence:
        text = (root / "LICENSE-MIT").read_text()
        return f"\nCopyright (c) {holders}\n\n{text[text.index('Permission is hereby') :]}".encode()
    if licence == "Apache-2.0":
        return f"\nCopyright (c) {holders}. The terms are in LICENSE-APACHE.\n".encode()
    raise SystemExit(f"error: a crate under {licence} has no text of it; add that to {Path(__file__).name}")


def _of_standard_library() -> dict[str, bytes]:
    sysroot = subprocess.run(["rustc", "--print", "sysroot"], stdout=subprocess.PIPE, text=True, check=True).stdout
    notice = Path(sysroot.strip()) / "share/doc/rust/COPYRIGHT-library.html"
    # Some distributions leave the file out. BUNDLED.md names the licences all the same.
    return {"rust-standard-library.html": notice.read_bytes()} if notice.exists() else {}


def _of_crates(root: Path) -> bytes:
    target = f"{platform.machine()}-unknown-linux-gnu"
    command = ["scripts/in-package", "cargo", "metadata", "--locked", "--format-version=1", "--filter-platform", target]
    crates = json.loads(subprocess.run(command, cwd=root, stdout=subprocess.PIPE, check=True).stdout)["packages"]
    texts = []
    for crate in crates:
        if crate["source"] is not None:
            folder = Path(crate["manifest_path"]).parent
            texts.append(f"\n########## {crate['name']} {crate['version']}: {crate['license']}\n".encode())
            texts.append(
                _joined(folder, _licences_in(folder)) or _usual_terms(root, crate["license"], crate["authors"])
            )
    return b"".join(texts)


def collect(root: Path, libraries: list[Path]) -> dict[str, bytes]:
    """Each text by the name of its file."""
    own = [root / "LICENSE-MIT", root / "LICENSE-APACHE", root / "python/BUNDLED.md"]
    # The texts that `torch` lacks for its own parts.
    own += sorted((root / "python/licences").iterdir())
    licences = {file.name: file.read_bytes() for file in own}
    for library in libraries:
        licences |= _of_wheel_with(library)
    return licences | _of_standard_library() | {"rust-crates.txt": _of_crates(root)}
