"""One line of progress, on a terminal or in a notebook."""

import sys
from collections.abc import Mapping
from typing import Any

_QUIET_SECONDS = 0.5
_INTERVAL_SECONDS = 0.2


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressLine:
    def __init__(self) -> None:
        self._width = 0
        self._due = _QUIET_SECONDS
        self._stage = ""
        self._stage_began = 0.0

    def __call__(self, seconds: float, progress: Mapping[str, Any]) -> None:
        if seconds < self._due:
            return
        self._due = seconds + _INTERVAL_SECONDS
        stage = progress.get("stage") or "reading"
        if stage != self._stage:
            self._stage, self._stage_began = stage, seconds
        parts = [stage]
        if latest := progress.get("latest"):
            done, total, left = latest["iteration"], latest["total"], latest["seconds_left"]
            parts.append(f"{done}/{total}" if total else str(done))
            if latest["value"] is not None:
                parts.append(f"{latest['measure']} {latest['value']:.4g}")
            if total and done:
                left = (seconds - self._stage_began) * (total - done) / done
            if left:
                parts.append(f"about {left:.0f} s left")
        self._write("  ".join([*parts, f"{seconds:.0f} s"]))

    def clear(self) -> None:
        if self._width:
            self._write("", end="\r")

    def _write(self, text: str, end: str = "") -> None:
        print(f"\r{text:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(text)
