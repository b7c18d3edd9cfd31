"""One line of progress, on a terminal or in a notebook."""

import sys

_QUIET_SECONDS = 0.5
_INTERVAL_SECONDS = 0.2


def is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressLine:
    def __init__(self) -> None:
        self._width = 0
        self._due = _QUIET_SECONDS

    def __call__(self, seconds: float, stage: str, latest: tuple[int, int | None, str, float] | None) -> None:
        if seconds < self._due:
            return
        self._due = seconds + _INTERVAL_SECONDS
        text = stage or "reading"
        if latest:
            iteration, total, measure, value = latest
            text += f"  {iteration}{f'/{total}' if total else ''}  {measure} {value:.4g}"
        self._write(f"{text}  {seconds:.0f} s")

    def clear(self) -> None:
        if self._width:
            self._write("", end="\r")

    def _write(self, text: str, end: str = "") -> None:
        print(f"\r{text:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(text)
