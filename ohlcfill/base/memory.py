"""A hint to the allocator."""

from functools import cache

_LARGE_BLOCK = 30 << 20  # just under the largest that glibc heeds


@cache
def reuse_freed_memory() -> None:
    """Once glibc has freed a block this large, it keeps the memory of smaller ones for reuse.

    Otherwise each of NumPy's temporary arrays may go back to the kernel, and be cleared again for
    the next. With another allocator it is harmless.
    """
    bytes(_LARGE_BLOCK)
