"""Lets `pip install` build from a checkout: maturin, after libtorch has been provided."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from maturin import build_sdist

__all__ = ["build_sdist", "build_wheel"]


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: str | None = None) -> str:
    # pip's build isolation hides pip itself, which fetches libtorch.
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(["scripts/provide-libtorch"], env=outside, check=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["scripts/in-package", "maturin", "build", "--release", "--out", folder], check=True)
        (wheel,) = Path(folder).iterdir()
        shutil.move(wheel, Path(wheel_directory, wheel.name))
    return wheel.name
