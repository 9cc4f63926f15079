"""Reading files of templates into one grammar, with all that they refer to."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, first_few
from kaldi_lmadapt.base.files.reading import lines_of, typed_blocks
from kaldi_lmadapt.corpus.extract.kinds import within_limit

from .detection import HOME_ASSISTANT, JSGF, RHASSPY
from .expressions import (
    GIVEN,
    VOID,
    Choice,
    Expression,
    Grammar,
    Name,
    Place,
    Reference,
    Rule,
    Wildcard,
    choice,
    parts_of,
    walk,
)
from .jsgf import read_jsgf
from .plain_lines import SHARED, parse_template, read_plain_lines
from .rhasspy import SLOT_FILES, parse_rhasspy, read_rhasspy, read_slot_file

log = logging.getLogger(__name__)

# JSGF's own rules, and the markers that grammars for Sphinx have.
_SPECIAL_RULES: dict[str, Expression] = {
    **dict.fromkeys(("<NULL>", "<s>", "</s>", "<sil>"), ""),
    **dict.fromkeys(("<GARBAGE>", "<unk>", "<UNK>"), Wildcard()),
    "<VOID>": VOID,
}
_JSGF_SUFFIXES = (".gram", ".jsgf", ".jsg")
_VALUE_WITH_CHOICES = re.compile(r"\(.*\|.*\)|\[.*\]")
_RHASSPY_VALUE = re.compile(r"[\w)\]]:[\w(]|\{.*\}|\|")


class TemplateFile(NamedTuple):
    path: str
    notation: str
    text: str


def read_grammar(
    files: Sequence[TemplateFile], slots: Mapping[str, Mapping[str, float]], encoding: str | None
) -> Grammar:
    """`slots` have phrases and their weights. They replace the files' lists of the same names."""
    reader = _Reader(encoding, {Path(file.path).resolve() for file in files})
    grammar = reader.grammar
    for file in files:
        reader.read(file)
    if not grammar.templates:
        remedy = "Give the files with the sentences too; in JSGF, make a rule public"
        raise bad_file(files[0].path, "there is no template in it", remedy)
    is_rhasspy = any(file.notation == RHASSPY for file in files)
    for name, phrases in slots.items():
        place = Place(f"{GIVEN} {name}", 0)
        values = ((_value(phrase, place, is_rhasspy), weight) for phrase, weight in phrases.items())
        grammar.definitions[Name(GIVEN, name)] = Rule(choice(values), place)
    used = reader.resolve()
    if idle := [name for name in slots if Name(GIVEN, name) not in used]:
        log.warning("no template has the slot %s, so its list is not used", first_few(idle))
    try:
        _refuse_endless_recursion(grammar, used)
    except RecursionError:
        raise bad_file(files[0].path, "a rule is nested too deeply", "Simplify it") from None
    return grammar


def _value(phrase: str, place: Place, is_rhasspy: bool) -> Expression:
    """A value may be a template. Mere parentheses, as in "Bob (work)", do not make it one."""
    if is_rhasspy and _RHASSPY_VALUE.search(phrase):
        return parse_rhasspy(phrase, place).expression
    if _VALUE_WITH_CHOICES.search(phrase) and not re.search("[<{]", phrase):
        with suppress(LmAdaptError):  # A title may have any brackets.
            return parse_template(phrase, place, [SHARED]).expression
    return re.sub(r"[\[\]]", " ", phrase)  # The normaliser would keep "[live]" as a tag.


class _Reader:
    """Files that were not named are read only for their definitions, and only if one is missing."""

    def __init__(self, encoding: str | None, named: set[Path]) -> None:
        self.grammar = Grammar()
        self._encoding, self._seen = encoding, named
        self._nearby: list[tuple[Path, str]] = []
        self._slot_folders: list[Path] = []

    def read(self, file: TemplateFile, grammar: Grammar | None = None) -> None:
        grammar, folder = grammar or self.grammar, Path(file.path).parent
        if file.notation == HOME_ASSISTANT:
            from .home_assistant import read_home_assistant  # It brings yaml.

            read_home_assistant(file.text, file.path, grammar)
            self._nearby.append((folder / "_common.yaml", HOME_ASSISTANT))
        elif file.notation == JSGF:
            for name in read_jsgf(file.text, file.path, grammar):
                stems = name.replace(".", "/").lstrip("/"), name, name.rpartition(".")[2]
                self._nearby += [(folder / (x + y), JSGF) for x in stems for y in _JSGF_SUFFIXES]
        elif file.notation == RHASSPY:
            read_rhasspy(file.text, file.path, grammar)
            profile = folder.parent if folder.name == "intents" else folder
            self._slot_folders.append(profile / SLOT_FILES)
        else:
            read_plain_lines(file.text, file.path, grammar)

    def resolve(self) -> list[Name]:
        """The definitions that the templates need."""
        used: dict[Name, None] = {}
        missing: dict[str, Reference] = {}
        rules = list(self.grammar.templates)
        for rule in rules:
            for reference in _references(rule.expression):
                if (name := self._find(reference)) is None:
                    missing.setdefault(reference.written, reference)
                elif name not in used:
                    used[name] = None
                    rules.append(self.grammar.definitions[name])
        if missing:
            first, *others = missing.values()
            kind = "rule" if first.written.startswith("<") else "slot"
            cause = f"the {kind} {first.written} is undefined"
            cause += f", like {first_few([x.written for x in others])}" * bool(others)
            name_given = next((x.name for x in first.names if x.scope == GIVEN), "NAME")
            remedy = f"Fill it with --slot {name_given}=FILE, or give the file that defines it too"
            raise first.place.error(cause, remedy)
        return list(used)

    def _find(self, reference: Reference) -> Name | None:
        definitions, last = self.grammar.definitions, reference.names[-1]
        while (name := self.grammar.name_of(reference)) is None and self._nearby:
            path, notation = self._nearby.pop(0)
            if (text := self._text(path)) is not None:
                self.read(TemplateFile(str(path), notation, text), other := Grammar())
                definitions |= other.definitions | definitions
        if name is not None:
            return name
        if reference.written in _SPECIAL_RULES:
            definitions[last] = Rule(_SPECIAL_RULES[reference.written], reference.place)
            return last
        for folder in self._slot_folders if last.scope == SLOT_FILES else []:
            if ".." not in last.name and (text := self._text(folder / last.name.lstrip("/"))):
                definitions[last] = read_slot_file(text, str(folder / last.name))
                return last
        return None

    def _text(self, path: Path) -> str | None:
        try:
            if not path.is_file() or path.resolve() in self._seen:
                return None
        except OSError:  # The name is too long for a file.
            return None
        self._seen.add(path.resolve())
        return "\n".join(lines_of(within_limit(typed_blocks(path, self._encoding), path)))


def _references(expression: Expression) -> Iterator[Reference]:
    return (item for item in walk(expression) if isinstance(item, Reference))


def _refuse_endless_recursion(grammar: Grammar, used: list[Name]) -> None:
    ending: set[Name | None] = set()

    def can_end(expression: Expression) -> bool:
        if isinstance(expression, Reference):
            return grammar.name_of(expression) in ending
        parts = parts_of(expression)
        return (any if isinstance(expression, Choice) and parts else all)(map(can_end, parts))

    rest = used[::-1]
    while rest:
        for name in rest:
            if can_end(grammar.definitions[name].expression):
                ending.add(name)
        if ending.isdisjoint(rest):
            break
        rest = [name for name in rest if name not in ending]
    if not rest:
        return
    # Follow the rules that cannot end, until one comes round again.
    visited, name = set(), rest[-1]
    while name not in visited:
        visited.add(name)
        needed = map(grammar.name_of, _references(grammar.definitions[name].expression))
        name = next(each for each in needed if each and each not in ending)
    cause = f"endless recursion: {name.name.strip('<>')!r} always leads back to itself"
    raise grammar.definitions[name].place.error(cause, "Give it an alternative that ends")
