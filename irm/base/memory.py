"""Two hints to the C library's allocator. Neither changes any result."""

import ctypes
import sys
from contextlib import suppress

import numpy as np


def keep_arrays() -> None:
    """Have it keep year-sized arrays for reuse, where it would hand each back to the system.

    Freeing one large block does that, and saves a quarter of a simulation's time.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


def give_back() -> None:
    """Hand freed memory back to the system. Only Linux's usual library holds on to it."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
