"""Bad input: problems are gathered, then reported together."""

from collections.abc import Iterator
from contextlib import contextmanager

OUT_OF_MEMORY = "There is not enough memory. Close other programs, or lower simulation.years."


class InputError(Exception):
    """Input that irm cannot use. Each of `problems` gives a place, a cause and a remedy."""

    @property
    def problems(self) -> tuple[str, ...]:
        """One message for each problem."""
        return tuple(map(str, self.args))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Collects problems so that one attempt shows the user all of them."""

    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, *problems: str) -> None:
        """Keep these messages until `raise_any`."""
        self._found.extend(problems)

    @contextmanager
    def gather(self, place: str = "") -> Iterator[None]:
        """Keep what a step raises and carry on; `place` goes before each message."""
        try:
            yield
        except InputError as error:
            self.add(*(f"{place}: {text}" if place else text for text in error.problems))

    def raise_any(self) -> None:
        """Raise one `InputError` with every problem so far, if there is any."""
        if self._found:
            raise InputError(*dict.fromkeys(self._found))
