"""Sweeps: a grid of runs in a folder, made by the command `sweep`."""

import json
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _engine, _request, _worker
from ._messages import Notice, StoppedShort, errors_in_keywords, in_keywords

_TEXT_COLUMNS = ("run", "status", "weighting")


def _typed(cell: str) -> Any:
    """A cell of runs.csv as a number or a truth value, if it is one."""
    try:
        return json.loads(cell or "null")
    except ValueError:
        return cell


class Sweep:
    """A finished sweep. In a notebook it shows its table and plots."""

    def __init__(self, folder: Path, head: dict[str, Any]) -> None:
        self._head = head
        self.folder = folder
        """Where it is stored. Each run has an ordinary folder in `folder / "runs"`, which `load` opens."""
        self.summary: dict[str, Any] = head["sweep"]
        """What sweep.json holds."""
        self.runs: list[dict[str, Any]] = [
            {
                name: cell if name in _TEXT_COLUMNS else _typed(cell)
                for name, cell in zip(head["columns"], row, strict=True)
            }
            for row in head["rows"]
        ]
        """The rows of runs.csv, as `pandas.DataFrame` takes them."""

    def __repr__(self) -> str:
        return str(self._head["text"])

    def _repr_html_(self) -> str:
        return str(self._head["html"])


def _axis(key: str, values: str | Iterable[Any]) -> str:
    """The argument of --vary."""
    if isinstance(values, str):
        return f"{key}={values}"
    if not isinstance(values, Iterable):
        raise ValueError(f"`vary` gives {key} one value; give a list, or a range such as '0.1:0.5:5'")
    items = [_request.plain(key, value) for value in values]
    # A word needs no quotes, and then names its folder as it does on the command line.
    texts = [
        item if isinstance(item, str) and item.isidentifier() else json.dumps(item, ensure_ascii=False)
        for item in items
    ]
    return f"{key}={','.join(texts)}"


def _run_command(arguments: list[str]) -> tuple[int, list[str]]:
    """The exit status, and the lines of standard error."""
    command = [str(_engine.PROGRAM), *arguments]
    with subprocess.Popen(
        command, env=_engine.environment(), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        try:
            _, messages = process.communicate()
        except BaseException:
            # The runs then save their state.
            process.terminate()
            process.wait()
            raise
    return process.returncode, messages.decode(errors="replace").splitlines()


def sweep(
    config: str | os.PathLike[str] | Mapping[str, Any],
    vary: Mapping[str, Any] | None = None,
    *,
    seeds: int = 1,
    out: str | os.PathLike[str] | None = None,
    together: int | None = None,
    jobs: int | None = None,
    force: bool = False,
    quiet: bool = False,
    **keywords: Any,
) -> Sweep:
    """Runs `config` for every combination of the values in `vary`, and for so many `seeds`.

    `config` and the keywords are those of `run`. `vary` gives each key a list of values, or a range such as
    `"log:0.001:1:4"`. The runs are written to `out`, by default runs/NAME-sweep. The same call continues an
    interrupted sweep, and one with more values or seeds extends it.
    """
    with errors_in_keywords():
        request = _request.of_config(config, keywords)
        inputs = Path("runs" if out is None else out, "inputs")
        prepared = _worker.call("sweep_config", request.arguments, [os.fsencode(inputs), *request.files]).head
    folder = Path("runs", f"{prepared['name']}-sweep") if out is None else Path(out)
    flags = [f"--vary={_axis(key, values)}" for key, values in _request.flattened(vary or {}).items()]
    numbers = {"seeds": seeds, "together": together, "jobs": jobs}
    flags += [f"--{name}={value}" for name, value in numbers.items() if value is not None]
    flags += [f"--out={folder}", *(["--force"] if force else [])]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "config.toml")
        file.write_text(prepared["config"], encoding="utf-8")
        status, lines = _run_command(["sweep", str(file), *flags])

    errors = [in_keywords(line.removeprefix("error: ")) for line in lines if line.startswith("error: ")]
    if status not in (0, 3):
        raise (ValueError if status == 2 else RuntimeError)("\n".join(errors or lines))
    for line in lines:
        if line.startswith("note: ") and not quiet:
            warnings.warn(in_keywords(line.removeprefix("note: ")), Notice, stacklevel=2)
    for error in errors:
        warnings.warn(error, StoppedShort, stacklevel=2)
    return Sweep(folder, _worker.call("load", {}, [os.fsencode(folder)]).head)
