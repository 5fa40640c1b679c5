"""The C allocator, set for a worker."""

import ctypes
import platform

# From glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


def pool_memory() -> None:
    """By default glibc gives each thread a heap that keeps its peak, and a worker has scores of
    threads that hold large batches by turns. Call this before any of them starts."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_ARENA_MAX, 1)
        mallopt(_MMAP_THRESHOLD, 2 * 1024 * 1024)
        mallopt(_TRIM_THRESHOLD, 64 * 1024 * 1024)
