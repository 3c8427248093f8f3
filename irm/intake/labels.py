"""Names of units and event types: spellings merged, mappings applied, look-alikes pointed out."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from irm.base.arrays import Objects
from irm.base.errors import InputError
from irm.base.notices import Answer, Notice, Question
from irm.base.text import label_key, listing, suggestion

BASEL = {
    "Internal fraud": "IF",
    "External fraud": "EF",
    "Employment practices and workplace safety": "EPWS, Employment practices",
    "Clients, products and business practices": "CPBP, Clients and products",
    "Damage to physical assets": "DPA, DTPA, Physical assets, Physical damage",
    "Business disruption and system failures": "BDSF, Business disruption, System failures",
    "Execution, delivery and process management": "EDPM, Execution and delivery",
}
MAPPINGS = {"unit": "mappings.units", "event type": "mappings.event_types"}
"""The key that renames each kind of label."""
_FILLER = re.compile(r"\b(and|the|of|dept|department|division|div|unit|inc|ltd|plc)\b|[\W_]")
_MOST_COMPARED = 300


def _loose(label: str) -> str:
    """A Basel name without punctuation, 'and' or plural endings."""
    return re.sub(r"\band\b|s\b|[\W_]", "", label.casefold().replace("mgmt", "management"))


def _basel_spellings() -> dict[str, str]:
    """Each Basel event type, by the loose form of its name, its codes and its short names."""
    names = {}
    for number, (name, short_names) in enumerate(BASEL.items(), 1):
        spellings = [name, f"{number} {name}", *short_names.split(",")]
        for code in ("ET", "EL"):
            spellings += [f"{code}{number} {name}", f"{code}{number}", f"{code}0{number}"]
        for spelling in spellings:
            names[_loose(spelling)] = name
    return names


_BASEL_NAMES = _basel_spellings()


class Labels:
    """One name for each label, however it is spelt. Names given in the model come first.

    `kind` is 'unit' or 'event type', and `mapping` gives new names by old.
    """

    def __init__(self, kind: str, mapping: Mapping[str, str], names: Iterable[str] = ()) -> None:
        self.kind = kind
        self._mapping = {label_key(source): target for source, target in mapping.items()}
        self._unused = {label_key(source): source for source in mapping}
        self._names = {label_key(name): name for name in (*mapping.values(), *names)}

    def unused_mappings(self) -> list[Notice]:
        """A notice of mapped names that no label so far has had, as after a slip in typing."""
        if not self._unused:
            return []
        names = listing(map(repr, self._unused.values()))
        text = f"mappings: no {self.kind} is called {names}. Check the spelling, or remove it."
        if self.kind == "unit":
            text += " If last year's bills have that name, keep it until this year's are issued."
        return [Notice(code="mapping_unused", text=text, subject="mappings")]

    @property
    def mapping(self) -> dict[str, str]:
        """New names by the keys of old ones, from which equal labels can be made again."""
        return dict(self._mapping)

    def _key(self, label: str) -> tuple[str, str]:
        """The key that a label is merged under, and the spelling that it brings."""
        trail = [label_key(label)]
        while trail[-1] in self._mapping:
            self._unused.pop(trail[-1], None)
            label = self._mapping[trail[-1]]
            if label_key(label) == trail[-1]:
                break
            if label_key(label) in trail:
                raise InputError.at(
                    MAPPINGS[self.kind],
                    f"the {self.kind} {label!r} leads back to itself. Map each old name straight "
                    "to its final one.",
                    place="mappings",
                )
            trail.append(label_key(label))
        basel = _BASEL_NAMES.get(_loose(label)) if self.kind == "event type" else None
        if basel and _loose(basel) != _loose(label):
            label = basel
        return label_key(basel or label), label

    def key(self, label: str) -> str:
        """What is equal for all the labels that have one name. It names nothing."""
        return self._key(label)[0]

    def adopt(self, labels: Objects) -> Objects:
        """The name of each label. A new one is named by its commonest spelling."""
        import pandas as pd  # slow to load, and the books name their units without it

        codes, distinct = pd.factorize(labels)
        keyed = [self._key(label) for label in distinct]
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for (key, spelling), count in zip(keyed, np.bincount(codes, minlength=len(distinct))):
            spellings[key][spelling] += int(count)
        for key, counts in spellings.items():
            commonest = min(counts, key=lambda spelling: (-counts[spelling], spelling))
            self._names.setdefault(key, commonest)
        return np.array([self._names[key] for key, _ in keyed], dtype=object)[codes]

    def name(self, label: str) -> str:
        """The name of one label. A new one is named as it is spelt here."""
        key, spelling = self._key(label)
        return self._names.setdefault(key, spelling)

    def find(self, label: str, among: Sequence[str]) -> str:
        """The name that the model means by `label`, which must be one of `among`."""
        name = self._names.get(self._key(label)[0])
        if name is None or name not in among:
            raise InputError(f"there is no {self.kind} {label!r}. {suggestion(label, among)}")
        return name


def look_alikes(names: Sequence[str], kind: str, fixed: Collection[str] = ()) -> list[Notice]:
    """An alert about names that may be one thing spelt twice. They are never merged unasked.

    `kind` is such as 'unit'. No answer does away with a name that is `fixed`.
    """
    by_core: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        by_core[_core(name)].append(name)
    alike = [group for core, group in by_core.items() if core and len(group) > 1]
    if len(by_core) <= _MOST_COMPARED:
        for first, second in combinations(by_core, 2):
            if _near(first, second):
                alike.append([by_core[first][0], by_core[second][0]])
    if not alike:
        return []
    shown = listing((" / ".join(map(repr, group)) for group in alike), 12)
    key = MAPPINGS.get(kind)
    remedy = f"To merge them, use {key or 'one spelling'}."
    text = f"Some {kind}s look alike and were kept apart: {shown}. {remedy}"
    if key is None:
        return [Notice(code="names_look_alike", text=text, severity="alert", subject=f"{kind}s")]
    answers = []
    for group in alike:
        for kept in group:
            others = [name for name in group if name != kept and name not in fixed]
            if others and (kept in fixed or not any(name in fixed for name in group)):
                answers.append(merging(kind, others, kept))
    return [Question(code="names_look_alike", text=text, subject=key, answers=tuple(answers))]


def merging(kind: str, names: Sequence[str], into: str) -> Answer:
    """The answer that maps some names of units, or of event types, to another."""
    text = f"Merge {listing(map(repr, names))} into {into!r}"
    return Answer(text, {MAPPINGS[kind]: dict.fromkeys(names, into)})


def likely_spellings(name: str, used: Sequence[str], unused: Sequence[str]) -> list[str]:
    """The names of another table that may stand for `name`, the likeliest first.

    One that is `used` already must be much more alike than one that nothing else accounts for.
    """
    own = _core(name)
    likeness = {}
    for others, is_unused in ((used, False), (unused, True)):
        for other in others:
            numbers = _numbers(name), _numbers(other)
            if all(numbers) and numbers[0] != numbers[1]:  # Plant 1 and Plant 2
                continue
            core = _core(other)
            short, long = sorted((own, core), key=len)
            ratio = SequenceMatcher(None, short, long).ratio()
            is_short_for = long.startswith(short) or short in (_initials(name), _initials(other))
            is_loosely_alike = is_short_for or ratio >= 0.6 or all(numbers)
            if short and (short == long or _near(short, long) or (is_unused and is_loosely_alike)):
                likeness[other] = ratio
    return sorted(likeness, key=lambda other: (-likeness[other], other))


def _core(name: str) -> str:
    """A name without punctuation, or words such as 'department'."""
    return _FILLER.sub("", name.casefold().replace("&", " "))


def _initials(name: str) -> str:
    return "".join(_core(word)[:1] for word in name.split())


def _numbers(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]


def _near(first: str, second: str) -> bool:
    """Whether two names are so alike that one could be a mistyping of the other."""
    short, long = sorted((first, second), key=len)
    if len(short) < 4:
        return False
    if re.sub(r"\d", "", short) == re.sub(r"\d", "", long):  # Plant 1 and Plant 2
        return short.isalpha() and long.startswith(short) and len(long) > len(short) + 2
    if short[0] != long[0]:  # Internal and External
        return False
    if len(short) == len(long) and short[:-1] == long[:-1]:  # Plant A and Plant B
        return False
    return SequenceMatcher(None, short, long).ratio() >= 0.88
