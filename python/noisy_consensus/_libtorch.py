"""Loads the libtorch that the extension was linked against. It must be imported before the extension."""

from importlib import metadata

_REQUIREMENTS = [requirement.replace(" ", "") for requirement in metadata.requires("noisy-consensus") or []]
_WANTED = next(requirement for requirement in _REQUIREMENTS if requirement.startswith("torch=="))

try:
    import torch
except ModuleNotFoundError as error:
    raise ImportError(f"noisy_consensus needs {_WANTED}; run: pip install {_WANTED}") from error

if f"torch=={torch.__version__.split('+')[0]}" != _WANTED:
    raise ImportError(
        f"noisy_consensus was built for {_WANTED}, and this is torch {torch.__version__}; run: pip install {_WANTED}"
    )
