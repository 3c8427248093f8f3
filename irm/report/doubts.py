"""What the analyst is told of words that may name a unit other than their reader."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from irm.base.notices import WORDS_QUESTION, Notice
from irm.base.text import listing
from irm.model.toml_file import inline
from irm.report.privacy import Privacy

CLAIM_ID = "claim id"
_MOST_QUESTIONS = 10


@dataclass(frozen=True)
class Words:
    """A piece of the analyst's text, and the units on whose papers it stands."""

    kind: str
    """Such as 'event type'."""
    text: str
    readers: Collection[str]


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """Words that may name another unit, as one of their readers has them."""

    words: Words
    reader: str
    unit: str
    spelling: str
    """The part of the words that may name that unit."""
    shown: str

    @property
    def is_masked(self) -> bool:
        return self.shown != self.words.text

    def __str__(self) -> str:
        shown = f'"{self.shown}"' if self.is_masked else "typed"
        return (
            f'The {self.words.kind} "{self.words.text}" may name the unit {self.unit}. '
            f"{self.reader} will read it as {shown}."
        )


def doubts_in(pieces: Iterable[Words], privacy: Privacy) -> list[Doubt]:
    """One doubt for each text that has any. Those that are masked come first."""
    found: dict[str, Doubt] = {}
    for words in pieces:
        if words.text not in found and (doubt := _doubt(words, privacy)):
            found[words.text] = doubt
    return sorted(found.values(), key=lambda doubt: not doubt.is_masked)


def _doubt(words: Words, privacy: Privacy) -> Doubt | None:
    """For a reader from whom something is masked, if there is one."""
    text = words.text
    if not (mentions := privacy.mentions(text)):
        return None
    named = {unit for mention in mentions for unit in mention.units}
    # All the readers that it does not name read the same, so one stands for them.
    stranger = islice((unit for unit in words.readers if unit not in named), 1)
    doubts = [
        Doubt(
            words=words,
            reader=reader,
            unit=mention.unit,
            spelling=text[mention.start : mention.end],
            shown=privacy.masked(text, reader),
        )
        for reader in (*stranger, *sorted(unit for unit in named if unit in words.readers))
        for mention in privacy.doubts(text, reader)
    ]
    return max(doubts, key=lambda doubt: doubt.is_masked, default=None)


def questions(doubts: Sequence[Doubt], *, in_workbook: bool) -> Iterator[Notice]:
    """An alert for each of the first few doubts, one for the rest, and one for all claim ids."""
    ids = [doubt for doubt in doubts if doubt.words.kind == CLAIM_ID]
    others = [doubt for doubt in doubts if doubt.words.kind != CLAIM_ID]
    for doubt in others[:_MOST_QUESTIONS]:
        yield _question(f"{doubt} {_how_to_rule([doubt.words.text], in_workbook)}")
    if ids:
        spellings = list(dict.fromkeys(doubt.spelling for doubt in ids))[:_MOST_QUESTIONS]
        yield _question(
            f"{ids[0]} Other ids may do the same. A ruling on the name holds for them all, and "
            f"wherever else it stands. {_how_to_rule(spellings, in_workbook)}"
        )
    if rest := others[_MOST_QUESTIONS:]:
        texts = listing(f'"{doubt.words.text}"' for doubt in rest)
        masked = sum(doubt.is_masked for doubt in rest)
        yield _question(
            f"{len(rest):,} more of your texts may name another unit, and that name is masked in "
            f"{masked:,} of them: {texts}. Rule on the others, and irm asks about these."
        )


def _how_to_rule(texts: Sequence[str], in_workbook: bool) -> str:
    if in_workbook:
        quoted = listing((f'"{text}"' for text in texts), most=_MOST_QUESTIONS)
        return (
            f"To allow the words, put {quoted} under text on the sheet Report.words, one to a row. "
            "To give other words, put those beside it under shown_as."
        )
    lines = "".join(f"\n[[report.words]]\ntext = {inline(text)}" for text in texts)
    return (
        "To allow the words, add these lines at the end of the model. To give other words, add "
        f'shown_as = "..." too.{lines}'
    )


def _question(text: str) -> Notice:
    return Notice(code=WORDS_QUESTION, severity="alert", text=text, subject="report.words")


def reason_notices(reason: str, readers: Collection[str], privacy: Privacy) -> list[Notice]:
    """Warn if a reason that was typed with a command may name another unit in a stored letter."""
    return [
        _question(f"{doubt} The record has your own words. Nothing is sent until `irm distribute`.")
        for doubt in doubts_in([Words("reason", reason, readers)], privacy)
    ]
