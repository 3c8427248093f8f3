"""Labels and the small pieces that messages are made of."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import lru_cache


@lru_cache(maxsize=65536)
def label_key(label: str) -> str:
    """What two labels share if they differ only in case, spacing or invisible characters."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return "".join(c for c in plain if not c.isspace() and unicodedata.category(c) != "Cf")


def natural_order(label: str) -> list[tuple[str, float]]:
    """A sort key that puts 'Plant 2' before 'Plant 10'."""
    pieces = re.findall(r"(\D*)(\d*)", label_key(label))
    key = [(text, float(digits or -1)) for text, digits in pieces]
    return [*key, (label, 0)]  # the exact spelling breaks a tie


def rounded(amount: float, digits: int = 3) -> str:
    """An amount for a sentence: '12.3 million', '45,600', '19.7'."""
    if not amount:
        return "0"
    if not math.isfinite(amount):
        return "unlimited"
    amount = float(f"{amount:.{digits}g}")
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            return f"{amount / size:,.12g} {word}"
    return f"{amount:,.12g}"


def one_in(level: float) -> str:
    """A probability level as a return period: '1-in-100' for 0.99."""
    years = 1 / (1 - level)
    return f"1-in-{years:,.4g}" if level < 0.999 else f"1-in-{years:,.0f}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """The items as 'a, b and c', cut short with a count when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    all_but_last = ", ".join(words[:-1])
    last = words[-1] if words else ""
    if all_but_last and last:
        return f"{all_but_last} and {last}"
    return all_but_last or last


def counted(number: int, noun: str, plural: str = "") -> str:
    """A number with its noun: '1 row', '2 rows'."""
    if number == 1:
        return f"{number:,} {noun}"
    return f"{number:,} {plural or noun + 's'}"


def suggestion(word: str, known: Sequence[str], most: int = 30) -> str:
    """A sentence offering the nearest known word, or else the first `most` choices."""
    if not known:
        return "There is none to choose from."
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), list(by_lower), n=1)
    if nearest:
        return f"Did you mean '{by_lower[nearest[0]]}'?"
    return f"The choices are {listing((repr(name) for name in known), most)}."


def printable(text: str) -> str:
    """The text without the control characters that would let a name drive a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
