"""A form for some of a model's keys, made from their types and their help."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from types import NoneType
from typing import Any, NamedTuple, get_args

from markupsafe import Markup
from pydantic import BaseModel, ValidationError

from irm.base.errors import KeyPath
from irm.base.files import digest
from irm.base.text import listing
from irm.model import Model
from irm.model.data import TableFile
from irm.model.key_types import annotations_of
from irm.model.named_files import names_a_file
from irm.model.reference import Key, choices_of, keys_of
from irm.model.text import ModelText
from irm.web import layout
from irm.web.keys import (
    Address,
    entry_names,
    is_table_name,
    row_types,
    typed_form,
    value_of,
)

_FIRST_FEW = 6
_NOT_UPLOADED = ("previous_model", "templates")


class Choice(NamedTuple):
    value: str
    text: str


class Note(NamedTuple):
    """A problem or a question, with a button for each of its answers."""

    key: KeyPath
    text: str
    reason: str
    """The text without the name of its key."""
    answers: Sequence[Choice] = ()


@dataclass(frozen=True, kw_only=True)
class Hint:
    """What the data add to the field of a key."""

    choices: Sequence[Choice] = ()
    """All that it may be. The first is for a blank."""
    ticks: Sequence[Choice] = ()
    """Boxes, of which any number may be ticked."""
    more_ticks: Sequence[Choice] = ()
    """Less likely ones."""
    rows: Sequence[str] = ()
    """For a table of names, those that it may need."""
    default: str = ""
    """If other keys change it."""
    remark: str = ""
    above: Markup | None = None


@dataclass(kw_only=True)
class Field:
    id: str
    address: str
    label: str
    help: str
    value: str
    ticked: Sequence[str]
    placeholder: str
    choices: Sequence[Choice]
    hint: Hint
    suggests: str
    """The name of a list of likely values, such as 'unit'."""
    takes_file: bool
    takes_more_files: bool
    notes: list[Note]


@dataclass(kw_only=True)
class Group:
    """A table, a list of entries or a table of names; or the folded keys of a table."""

    id: str
    address: str
    title: str
    help: str = ""
    summary: str = ""
    """What is set in it, for when it is folded."""
    is_fold: bool
    is_open: bool
    children: list["Field | Group"] = field(default_factory=list)
    """None are made while it is closed."""
    adds: str = ""
    """What its button adds, such as 'a policy'."""
    asks: Sequence[str] = ()
    """What must be typed for that: a 'name', and perhaps a 'value'."""
    examples: Sequence[str] = ("Name", "Value")
    is_list: bool = False
    suggests: str = ""
    value_choices: Sequence[str] = ()
    can_remove: bool = False
    above: Markup | None = None
    notes: list[Note] = field(default_factory=list)


class _Place(NamedTuple):
    """A key, both as problems know it and as the form sends it."""

    key: KeyPath = ()
    address: Address = ()

    def then(self, step: str | int, name: str = "") -> "_Place":
        return _Place((*self.key, step), (*self.address, name or str(step)))

    @property
    def dotted(self) -> str:
        return ".".join(step for step in self.key if isinstance(step, str))


def element_id(key: KeyPath) -> str:
    """It goes by place and not by name, so a field keeps the focus while its entry is renamed."""
    return "k" + digest(repr(key).encode())[:8]


class Form:
    """Each note goes to the field of its key, or else to the nearest table around that."""

    def __init__(
        self,
        text: ModelText,
        notes: Iterable[Note],
        opened: Collection[str],
        hints: Mapping[KeyPath, Hint],
    ) -> None:
        """`opened` are the ids of the folds that are open. One with a note opens by itself."""
        self._text = text
        self._opened = opened
        self._hints = hints
        self.unplaced = list(notes)

    def of(self, shown: Sequence[str], folded: Sequence[str]) -> list[Field | Group]:
        """The fields of some keys at the top of the model."""
        return self._keys(Model, _Place(), shown, folded, "Other settings")

    def _take(self, key: KeyPath) -> list[Note]:
        """Beside its own key, a note need not name that."""
        taken = self._under(key)
        self.unplaced = [each for each in self.unplaced if each not in taken]
        return [x._replace(text=x.reason) if x.key == key else x for x in taken]

    def _under(self, key: KeyPath) -> list[Note]:
        return [each for each in self.unplaced if each.key[: len(key)] == key]

    def _keys(
        self,
        kind: type[BaseModel],
        place: _Place,
        shown: Sequence[str],
        folded: Sequence[str],
        title: str,
    ) -> list[Field | Group]:
        known = _keys_by_name(kind)
        made = [x for name in shown for x in self._node(place.then(name), known.get(name), False)]
        if not folded:
            return made
        fold_id = element_id((*place.key, ""))
        stated = [name for name in folded if self._text.get((*place.key, name)) is not None]
        more = Group(
            id=fold_id,
            address="",
            title=title,
            summary=listing(map(_in_words, stated)),
            is_fold=True,
            is_open=fold_id in self._opened or any(self._under((*place.key, x)) for x in folded),
        )
        if more.is_open:
            inner = [x for name in folded for x in self._node(place.then(name), known[name], True)]
            more.children = sorted(inner, key=lambda each: isinstance(each, Group))
        return [*made, more]

    def _node(self, place: _Place, key: Key | None, is_fold: bool) -> list[Field | Group]:
        """A value of the wrong shape, or of an unknown key, gets a field in which to clear it."""
        value = self._text.get(place.key)
        annotations = annotations_of(place.key)
        if key is None:
            return [self._field(place, None)]
        if is_table_name(place.key):
            return self._table_name(place, key)
        if key.inner and key.repeats and isinstance(value, list | None):
            return [self._list(place, key, is_fold)]
        if key.inner and not key.repeats and isinstance(value, dict | None):
            return [self._table(place, key.inner, _label(place), key.help, is_fold)]
        rows = [each for annotation in annotations for each in row_types(annotation)]
        if rows and isinstance(value, dict | None):
            return [self._names(place, key, list(choices_of(rows[0])), is_fold)]
        return [self._field(place, key)]

    def _group(self, place: _Place, title: str, help: str, is_fold: bool) -> Group:
        own_id = element_id(place.key)
        value = self._text.get(place.key)
        return Group(
            id=own_id,
            address=json.dumps(place.address),
            title=title,
            help=help.replace("`", ""),
            summary=_summary(place.key, value),
            is_fold=is_fold,
            is_open=not is_fold or own_id in self._opened or bool(self._under(place.key)),
            above=self._hints.get(place.key, Hint()).above,
        )

    def _table(
        self, place: _Place, kind: type[BaseModel], title: str, help: str, is_fold: bool
    ) -> Group:
        group = self._group(place, title, help, is_fold)
        if not group.is_open:
            return group
        stated = self._text.get(place.key)
        known = _keys_by_name(kind)
        usual = layout.USUAL.get(kind, "").split() or list(known)[:_FIRST_FEW]
        required = [name for name, key in known.items() if key.required]
        unknown = [name for name in stated or () if name not in known]
        shown = list(dict.fromkeys([*usual, *required, *unknown]))
        folded = [name for name in known if name not in shown]
        group.children = self._keys(kind, place, shown, folded, f"More: {title}")
        is_optional = _is_optional(place.key)
        group.can_remove = is_optional and stated is not None
        if is_optional and stated is None and _needs_no_keys(kind):
            group.adds = "it, with its defaults"
        group.notes = self._take(place.key)
        return group

    def _list(self, place: _Place, key: Key, is_fold: bool) -> Group:
        assert key.inner is not None
        entries = self._text.get(place.key) or []
        group = self._group(place, _label(place), key.help, is_fold)
        if not group.is_open:
            return group
        for number, name in enumerate(entry_names(entries)):
            own = place.then(number, name)
            if isinstance(entries[number], dict):
                group.children.append(self._table(own, key.inner, name, "", is_fold=True))
            else:
                group.children.append(self._field(own, None))
        name_key = _keys_by_name(key.inner).get("name")
        group.adds = layout.ENTRIES.get(key.name, "an entry")
        group.is_list = True
        group.asks = ["name"] if name_key and name_key.required else []
        group.suggests = "unit" if key.name == "units" else ""
        group.notes = self._take(place.key)
        return group

    def _names(self, place: _Place, key: Key, choices: list[str], is_fold: bool) -> Group:
        """A row that a problem asks for is there to be filled in."""
        group = self._group(place, _label(place), key.help, is_fold)
        if not group.is_open:
            return group
        depth = len(place.key)
        wanted = [str(x.key[depth]) for x in self._under(place.key) if len(x.key) > depth]
        wanted += self._hints.get(place.key, Hint()).rows
        for name in sorted({*(self._text.get(place.key) or ()), *wanted}):
            group.children.append(self._field(place.then(name), None, name, choices))
        group.adds = "a row"
        group.asks = ["name", "value"]
        group.examples = layout.ROWS.get(place.dotted, group.examples)
        group.suggests = key.name.removesuffix("s")
        group.value_choices = choices
        group.notes = self._take(place.key)
        return group

    def _table_name(self, place: _Place, key: Key) -> list[Field | Group]:
        """The file's name, and once there is one, the keys for reading it."""
        stated = self._text.get(place.key)
        if stated is None:
            return [self._field(place, key)]
        others = [name for name in TableFile.model_fields if name != "file"]
        reading = self._keys(TableFile, place, [], others, f"How to read {_label(place).lower()}")
        own = place.then("file") if isinstance(stated, dict) else place
        name = self._field(own, key, _label(place))
        name.id = element_id(place.key)
        name.notes += self._take(place.key)
        return [name, *reading]

    def _field(
        self, place: _Place, key: Key | None, label: str = "", choices: Sequence[str] = ()
    ) -> Field:
        value = self._text.get(place.key)
        typed = typed_form(place.key, value)
        default = typed_form(place.key, key.default) if key and key.default not in ("", ()) else ""
        hint = self._hints.get(place.key, Hint())
        default = hint.default or default
        options = list(hint.choices)
        if not options and (known := key.choices if key else choices):
            blank = Choice("", f"Default: {default}" if default else "")
            values = {x: typed_form(place.key, value_of(place.key, x)) for x in known}
            options = [blank, *(Choice(value, text) for text, value in values.items())]
        if options and typed not in (each.value for each in options):
            options.append(Choice(typed, typed))
        takes_file = names_a_file(place.key) and place.key[-1] not in _NOT_UPLOADED
        return Field(
            id=element_id(place.key),
            address=json.dumps(place.address),
            label=label or _label(place),
            help=key.help.replace("`", "") if key else "",
            value=typed,
            ticked=value if isinstance(value, list) else [value],
            placeholder=default,
            choices=options,
            hint=hint,
            suggests="file" if takes_file else str(place.key[-1]),
            takes_file=takes_file,
            takes_more_files=place.key[-1] == "file" and bool(value),
            notes=self._take(place.key),
        )


@cache
def _keys_by_name(kind: type[BaseModel]) -> dict[str, Key]:
    return {key.name: key for key in keys_of(kind)}


def _summary(key: KeyPath, value: Any) -> str:
    """The entries of a list; or the keys of a table, with their values where those are plain."""
    if isinstance(value, list):
        return listing(entry_names(value))
    return listing(
        _in_words(name)
        + ("" if isinstance(each, dict | list) else f" {typed_form((*key, name), each)}")
        for name, each in (value or {}).items()
        if name != "name"
    )


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def _label(place: _Place) -> str:
    return layout.LABELS.get(place.dotted) or _in_words(place.address[-1]).capitalize()


def _is_optional(key: KeyPath) -> bool:
    """Whether a table may be left out altogether, as an entry of a list may."""
    return isinstance(key[-1], int) or any(NoneType in get_args(x) for x in annotations_of(key))


def _needs_no_keys(kind: type[BaseModel]) -> bool:
    try:
        kind.model_validate({})
    except ValidationError:
        return False
    return True
