"""Loading the kernels touches 70 MB of LLVM's code, which a running daemon has no use for."""

import ctypes
import mmap
import re
from pathlib import Path

# A read-only mapping of the library that holds nothing but the file's own bytes. The loader also
# makes read-only what it has relocated, and such a mapping has anonymous pages.
_UNCHANGED = re.compile(
    rb"^(\w+)-(\w+) r-[-x]p .*/libllvmlite\.so\n(?:[A-Z].*\n)*?Anonymous: +0 kB$", re.MULTILINE
)


def release_compiler_pages() -> None:
    """On Linux. If another kernel is loaded later, they come back from the file."""
    try:
        mappings = Path("/proc/self/smaps").read_bytes()
    except OSError:
        return
    for mapping in _UNCHANGED.finditer(mappings):
        first, end = int(mapping[1], 16), int(mapping[2], 16)
        ctypes.CDLL(None).madvise(
            ctypes.c_void_p(first), ctypes.c_size_t(end - first), mmap.MADV_DONTNEED
        )
