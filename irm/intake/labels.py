"""Names of units and event types: spellings merged, mappings applied, look-alikes pointed out."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np
import pandas as pd

from irm.base.arrays import Objects
from irm.base.errors import Alert, InputError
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
_FILLER = re.compile(r"\b(and|the|of|dept|department|division|div|unit|inc|ltd|plc)\b|[\W_]")
_MOST_COMPARED = 300


def _loose(label: str) -> str:
    """A Basel name without punctuation, 'and' or plural endings."""
    return re.sub(r"\band\b|s\b|[\W_]", "", label.casefold().replace("mgmt", "management"))


_BASEL_NAMES = {
    _loose(spelling): name
    for number, (name, others) in enumerate(BASEL.items(), 1)
    for spelling in (
        *(f"{prefix}{name}" for prefix in ("", f"{number} ", f"ET{number} ", f"EL{number} ")),
        *(f"{code}{zero}{number}" for code in ("ET", "EL") for zero in ("", "0")),
        *others.split(","),
    )
}


class Labels:
    """One name for each label, however it is spelt. Names given in the model come first."""

    def __init__(self, kind: str, mapping: Mapping[str, str], names: Iterable[str] = ()) -> None:
        self.kind = kind
        self._mapping = {label_key(source): target for source, target in mapping.items()}
        self._unused = {label_key(source): source for source in mapping}
        self._names = {label_key(name): name for name in (*mapping.values(), *names)}

    def idle(self) -> list[str]:
        """A warning about mapped names that nothing so far has had, as after a slip in typing."""
        text = f"mappings: no {self.kind} is called {listing(map(repr, self._unused.values()))}."
        return [f"{text} Check the spelling, or remove it."] * bool(self._unused)

    def keeping(self, names: Sequence[str]) -> "Labels":
        """The same labels, except that `names` stand as they are and map to nothing else."""
        kept = set(map(label_key, names))
        return Labels(self.kind, {k: x for k, x in self._mapping.items() if k not in kept}, names)

    def _key(self, label: str) -> tuple[str, str]:
        """The key that a label is merged under, and the spelling that it brings."""
        trail = [label_key(label)]
        while trail[-1] in self._mapping:
            self._unused.pop(trail[-1], None)
            label = self._mapping[trail[-1]]
            if label_key(label) == trail[-1]:
                break
            if label_key(label) in trail:
                raise InputError(
                    f"mappings: the {self.kind} {label!r} leads back to itself. Map each old name "
                    "straight to its final one."
                )
            trail.append(label_key(label))
        basel = _BASEL_NAMES.get(_loose(label)) if self.kind == "event type" else None
        if basel and _loose(basel) != _loose(label):
            label = basel
        return label_key(basel or label), label

    def adopt(self, labels: Objects) -> Objects:
        """The name of each label. A new one is named by its commonest spelling."""
        codes, distinct = pd.factorize(labels)
        keyed = [self._key(label) for label in distinct]
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for (key, spelling), count in zip(keyed, np.bincount(codes, minlength=len(distinct))):
            spellings[key][spelling] += int(count)
        for key, counts in spellings.items():
            self._names.setdefault(key, min(counts, key=lambda each: (-counts[each], each)))
        return np.array([self._names[key] for key, _ in keyed], dtype=object)[codes]

    def name(self, label: str) -> str:
        key, spelling = self._key(label)
        return self._names.setdefault(key, spelling)

    def find(self, label: str, among: Sequence[str]) -> str:
        """The name that the model means by `label`, which must be one of `among`."""
        name = self._names.get(self._key(label)[0])
        if name is None or name not in among:
            raise InputError(f"there is no {self.kind} {label!r}. {suggestion(label, among)}")
        return name


def look_alikes(names: Sequence[str], kind: str, key: str) -> list[str]:
    """A warning about names that may be one thing spelt twice. They are never merged unasked."""
    cores = {name: _FILLER.sub("", name.casefold().replace("&", " ")) for name in names}
    groups: dict[str, list[str]] = defaultdict(list)
    for name, core in cores.items():
        groups[core].append(name)
    alike = [group for core, group in groups.items() if core and len(group) > 1]
    if len(groups) <= _MOST_COMPARED:
        alike += [groups[a][:1] + groups[b][:1] for a, b in combinations(groups, 2) if _near(a, b)]
    if not alike:
        return []
    shown = listing((" / ".join(map(repr, group)) for group in alike), 12)
    return [
        Alert(f"Some {kind}s look alike and were kept apart: {shown}. To merge them, use {key}.")
    ]


def _near(first: str, second: str) -> bool:
    short, long = sorted((first, second), key=len)
    if len(short) < 4 or re.sub(r"\d", "", short) == re.sub(r"\d", "", long):
        return (
            len(short) >= 4
            and short.isalpha()
            and long.startswith(short)
            and len(long) > len(short) + 2
        )
    if short[0] != long[0] or (len(short) == len(long) and short[:-1] == long[:-1]):
        return False  # Internal and External; Plant A and Plant B
    return SequenceMatcher(None, short, long).ratio() >= 0.88
