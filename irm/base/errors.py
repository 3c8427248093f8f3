"""Bad input: problems are gathered, then reported together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from irm.base.notices import Question

KeyPath = tuple[str | int, ...]
"""A key of the model, from the outermost table inwards. An entry of a list counts from 0."""

OUT_OF_MEMORY = "There is not enough memory. Close other programs, or lower simulation.years."


class Problem(str):
    """A message that also knows which key would mend it, so that a form can show it there."""

    key: KeyPath
    """Empty if no one key would."""
    reason: str
    """The message without the name of that key."""

    def __new__(cls, text: str, key: KeyPath = (), reason: str = "") -> Self:
        problem = super().__new__(cls, text)
        problem.key = key
        problem.reason = reason or str(text)
        return problem

    @classmethod
    def at(cls, key: KeyPath, reason: str, place: str = "") -> Self:
        """The problem with a key's own value. `place` names the key; by default, with dots."""
        return cls(f"{place or dotted(key)}: {reason}", key, reason)


def dotted(key: KeyPath) -> str:
    """A key as a message names it, such as 'insurance[1].limit'. Lists count from 1."""
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in key).removeprefix(".")


class InputError(Exception):
    """Input that irm cannot use. Each of `problems` gives a place, a cause and a remedy."""

    def __init__(self, *problems: str, questions: Sequence[Question] = ()) -> None:
        super().__init__(*problems)
        self.questions = tuple(questions)
        """Those of the problems that a person can settle by choosing an answer."""

    @classmethod
    def asking(cls, question: Question) -> "InputError":
        """The error for a question that must be answered before any figure can be given."""
        return cls(question.text, questions=[question])

    @property
    def problems(self) -> tuple[Problem, ...]:
        """One message for each problem."""
        return tuple(x if isinstance(x, Problem) else Problem(str(x)) for x in self.args)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Collects problems so that one attempt shows the user all of them."""

    def __init__(self) -> None:
        self._found: list[str] = []
        self._questions: list[Question] = []

    def add(self, *problems: str) -> None:
        """Keep these messages until `raise_any`."""
        self._found.extend(problems)

    @contextmanager
    def gather(self, place: str = "", key: KeyPath = ()) -> Iterator[None]:
        """Keep what a step raises and carry on.

        `place` goes before each message, and `key` is given to those that have none.
        """
        try:
            yield
        except InputError as error:
            for each in error.problems:
                text = f"{place}: {each}" if place else each
                self.add(Problem(text, each.key or key, each.reason))
            self._questions += error.questions

    def raise_any(self) -> None:
        """Raise one `InputError` with every problem so far, if there is any."""
        if self._found:
            raise InputError(*dict.fromkeys(self._found), questions=self._questions)
