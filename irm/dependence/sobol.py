"""Scrambled Sobol points, one dimension at a time.

SciPy's generator makes all dimensions at once and takes a second to import. Here each cell draws
only its own dimension, in whichever thread or process it runs.
"""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irm.base.arrays import Floats, Integers

DIMENSIONS = 256
STRATA = 2**16
_BITS = 32
Words = NDArray[np.unsignedinteger[Any]]


def _mirror(words: Words) -> Words:
    """Each word with its bits in reverse order."""
    words = words.byteswap()
    for width, in_byte in ((4, b"\x0f"), (2, b"\x33"), (1, b"\x55")):
        mask = int.from_bytes(in_byte * words.itemsize)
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
    """A scrambled set of points for each of `dimensions`, shape (sets, points), inside (0, 1)."""
    return np.asarray((_words(dimensions, points, rng, np.uint32) + 0.5) / 2.0**_BITS)


def strata(dimensions: Integers, points: int, rng: np.random.Generator) -> Words:
    """Which of `STRATA` equal parts each point falls in. It is far quicker than `uniforms`."""
    return _words(dimensions, points, rng, np.uint16)


def _words(dimensions: Integers, points: int, rng: np.random.Generator, word: type) -> Words:
    """The points' leading binary digits. Beyond the tabulated dimensions they are plain random."""
    sets = len(dimensions)
    values = np.iinfo(word).max + 1
    if dimensions.max() >= DIMENSIONS:
        return np.asarray(rng.integers(values, size=(sets, points), dtype=word))
    directions: Words = _directions()[dimensions].astype(word)
    words: Words = np.zeros((sets, points), dtype=word)
    for bit in range((points - 1).bit_length()):
        done = 1 << bit
        more = min(done, points - done)
        np.bitwise_xor(words[:, :more], directions[:, bit, None], out=words[:, done : done + more])
    # Owen's nested scramble by hashing (Laine and Karras): in sums and products a bit is changed
    # only by the bits below it. Its errors are near normal, where a linear scramble's are spiky.
    for shift, factor in rng.integers(values, size=(4, 2, sets, 1), dtype=word):
        words += shift
        words ^= words * (factor << 1)
    return _mirror(words)
