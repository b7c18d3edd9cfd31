"""Prints the rows of kernels.inc: the kernels that the real libtorch_cuda registers.

usage: list_kernels.py native_functions.yaml
"""

import re
import sys
from pathlib import Path


def kernels_of(entry):
    """The name of the function behind each dispatch key."""
    kernels = {}
    for keys, function in re.findall(r"^    ([\w, ]+): (\S+)$", entry, re.MULTILINE):
        kernels |= dict.fromkeys(keys.replace(" ", "").split(","), function)
    if "ufunc_inner_loop" in entry:
        kernels.setdefault("CUDA", "ufunc")
    return kernels


def main():
    text = re.sub(r" *#.*", "", Path(sys.argv[1]).read_text())
    entries = {entry[: entry.index("(")]: entry for entry in re.split(r"^- func: ", text, flags=re.MULTILINE)[1:]}
    for name, entry in entries.items():
        kernels = kernels_of(entry)
        delegate = re.search(r"structured_delegate: (\S+)", entry)
        if delegate and "CUDA" in kernels_of(entries[delegate[1]]):
            kernels.setdefault("CUDA", "structured")
        is_strict = "device_check: NoCheck" not in entry
        for key in ("CUDA", "SparseCUDA", "SparseCsrCUDA"):
            if key in kernels:
                is_shared = kernels[key] == kernels.get(key.replace("CUDA", "CPU"))
                print(f'{{"{name}", Key::{key}, {int(is_strict)}, {int(is_shared)}}},')


if __name__ == "__main__":
    main()
