"""Scrambled Sobol points, one dimension at a time.

SciPy's generator makes all dimensions at once and takes a second to import. Here each cell draws
only its own dimension, in whichever thread or process it runs.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from irm.base.arrays import Floats, Integers

DIMENSIONS = 256
_BITS = 32
Words = NDArray[np.uint32]


def _mirror(words: Words) -> Words:
    """Each word with its bits in reverse order."""
    words = words.byteswap()
    for width, mask in ((4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        high = (words >> width) & mask
        words &= mask
        words <<= width
        words |= high
    return words


@cache
def _directions() -> Words:
    """Direction numbers with the leading digit in the lowest bit, shape (dimensions, 22)."""
    text = files(__package__).joinpath("sobol_directions.txt").read_text(encoding="ascii")
    numbers = np.loadtxt(text.splitlines(), dtype=np.uint32)
    return _mirror(numbers << (_BITS - 1 - np.arange(numbers.shape[1], dtype=np.uint32)))


def uniforms(dimensions: Integers, points: int, rng: np.random.Generator) -> Floats:
    """A scrambled set of points for each of `dimensions`, shape (sets, points), inside (0, 1).

    Beyond the tabulated dimensions the points are a Latin hypercube.
    """
    sets = len(dimensions)
    if dimensions.max() >= DIMENSIONS:
        strata = rng.permuted(np.tile(np.arange(points), (sets, 1)), axis=1)
        return np.asarray((strata + 0.5) / points)
    words = np.zeros((sets, points), dtype=np.uint32)
    for bit in range((points - 1).bit_length()):
        done = 1 << bit
        more = min(done, points - done)
        words[:, done : done + more] = words[:, :more] ^ _directions()[dimensions, bit, None]
    # Owen's nested scramble by hashing (Laine and Karras): in sums and products a bit is changed
    # only by the bits below it. Its errors are near normal, where a linear scramble's are spiky.
    for shift, factor in rng.integers(2**_BITS, size=(4, 2, sets, 1), dtype=np.uint32):
        words += shift
        words ^= words * (factor << 1)
    return (_mirror(words) + 0.5) / 2.0**_BITS
