"""Bad input: problems are gathered, then reported together."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Self

from irm.base.notices import Question

KeyPath = tuple[str | int, ...]
"""A key of the model, from the outermost table inwards. An entry of a list counts from 0."""
Key = KeyPath | str
"""A path, or the same key as `dotted` spells it."""

OUT_OF_MEMORY = "There is not enough memory. Close other programs, or lower simulation.years."


class Problem(str):
    """A message that also knows which key would mend it, so that a form can show it there."""

    key: KeyPath
    """Empty if no one key would."""
    reason: str
    """The message without the name of that key."""

    def __new__(cls, text: str, key: Key = (), reason: str = "") -> Self:
        problem = super().__new__(cls, text)
        problem.key = undotted(key) if isinstance(key, str) else key
        problem.reason = str(reason or text)
        return problem

    @classmethod
    def at(cls, key: Key, reason: str, place: str = "") -> Self:
        """The problem with a key's own value. `place` names the key; by default, with dots."""
        place = place or (key if isinstance(key, str) else dotted(key))
        return cls(f"{place}: {reason}", key, reason)


def dotted(key: KeyPath) -> str:
    """A key as a message names it, such as 'insurance[1].limit'. Lists count from 1."""
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in key).removeprefix(".")


def undotted(name: str) -> KeyPath:
    """The path of a key that `dotted` has spelt."""
    steps = re.findall(r"\[(\d+)\]|([^.\[]+)", name)
    return tuple(word or int(number) - 1 for number, word in steps)


def _with_key(problem: str, key: Key) -> Problem:
    """A key that the problem has already is nearer to its cause, and stays."""
    if isinstance(problem, Problem):
        return Problem(problem, problem.key or key, problem.reason)
    return Problem(problem, key)


class InputError(Exception):
    """Input that irm cannot use. Each of `problems` gives a place, a cause and a remedy."""

    def __init__(self, *problems: str, key: Key = (), questions: Sequence[Question] = ()) -> None:
        """`key` is given to the problems that have none."""
        super().__init__(*(_with_key(problem, key) for problem in problems))
        self.questions = tuple(questions)
        """Those of the problems that a person can settle by choosing an answer."""

    @classmethod
    def at(cls, key: Key, reason: str, place: str = "") -> Self:
        """The error for one problem with a key's own value. See `Problem.at`."""
        return cls(Problem.at(key, reason, place))

    @classmethod
    def asking(cls, question: Question, key: Key = ()) -> Self:
        """The error for a question that must be answered before any figure can be given."""
        return cls(question.text, key=key, questions=[question])

    @property
    def problems(self) -> tuple[Problem, ...]:
        """One message for each problem."""
        return self.args

    def __str__(self) -> str:
        return "\n".join(self.problems)


@contextmanager
def keyed(key: Key) -> Iterator[None]:
    """Give `key` to the problems of a step that have none. It can also decorate a function."""
    try:
        yield
    except InputError as error:
        error.args = tuple(_with_key(problem, key) for problem in error.problems)
        raise


class Problems:
    """Collects problems so that one attempt shows the user all of them."""

    def __init__(self) -> None:
        self._found: list[str] = []
        self._questions: list[Question] = []

    def add(self, *problems: str) -> None:
        """Keep these messages until `raise_any`."""
        self._found.extend(problems)

    def ask(self, question: Question, key: Key) -> None:
        """Keep a problem that one of the question's answers would settle."""
        self._found.append(Problem(question.text, key))
        self._questions.append(question)

    @contextmanager
    def gather(self, place: str = "", key: Key = ()) -> Iterator[None]:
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

    def at(self, key: str) -> AbstractContextManager[None]:
        """As `gather`, for a step that reads one dotted key. Each message begins with it."""
        return self.gather(key, key)

    def raise_any(self) -> None:
        """Raise one `InputError` with every problem so far, if there is any."""
        if self._found:
            raise InputError(*dict.fromkeys(self._found), questions=self._questions)
