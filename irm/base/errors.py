"""Bad input: problems are gathered, then reported together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from irm.base.notices import Question

OUT_OF_MEMORY = "There is not enough memory. Close other programs, or lower simulation.years."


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
    def problems(self) -> tuple[str, ...]:
        """One message for each problem."""
        return tuple(map(str, self.args))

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
    def gather(self, place: str = "") -> Iterator[None]:
        """Keep what a step raises and carry on; `place` goes before each message."""
        try:
            yield
        except InputError as error:
            self.add(*(f"{place}: {text}" if place else text for text in error.problems))
            self._questions += error.questions

    def raise_any(self) -> None:
        """Raise one `InputError` with every problem so far, if there is any."""
        if self._found:
            raise InputError(*dict.fromkeys(self._found), questions=self._questions)
