"""Rhasspy's ``sentences.ini``. Its tags, substitutions and converters are not spoken."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .brackets import RANGE, WEIGHT, Token, numbers_between, parse, weight_of
from .detection import SECTION
from .expressions import (
    GIVEN,
    Expression,
    Grammar,
    Name,
    Place,
    Reference,
    Rule,
    Wildcard,
    choice,
    concatenation,
)

SLOT_FILES = "slots"  # The folder beside the file, and the scope of the slots that are in it.

_IN_A_WORD = r"[^\s()\[\]{}<>|:!]"
_TOKEN = re.compile(
    rf"(?P<silent>\{{[^{{}}]*\}}|:\([^()]*\)|[:!]{_IN_A_WORD}*|\\(?=\[))|{WEIGHT}"
    rf"|<(?P<rule>[^<>]+)>|(?P<word>{_IN_A_WORD}+)|\S"
)
_DEFINITION = re.compile(r"([^\s()\[\]{}<>|=]+)\s*=(.*)")
_NUMBER_PROGRAM = re.compile(r"\$rhasspy/number,(-?\d+),(-?\d+)(?:,(\d+))?")


def read_rhasspy(text: str, path: str, grammar: Grammar) -> None:
    section = ""
    for place, line in _lines(text, path):
        if heading := SECTION.fullmatch(line):
            section = heading[1].strip()
        elif definition := _DEFINITION.fullmatch(line):
            name = Name(f"[{section}]", definition[1])
            grammar.definitions[name] = parse_rhasspy(definition[2], place, section)
        else:
            grammar.templates.append(parse_rhasspy(line, place, section))


def read_slot_file(text: str, path: str) -> Rule:
    values = (parse_rhasspy(line, place) for place, line in _lines(text, path))
    return Rule(choice((value.expression, value.weight) for value in values), Place(path, 1))


def _lines(text: str, path: str) -> Iterator[tuple[Place, str]]:
    """Without comments. As in any INI file, a rule goes on in the lines indented below it."""
    rows: list[tuple[int, int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        indent, line = len(line) - len(line.lstrip()), line.strip()
        if not line or line[0] in "#;":
            continue
        if rows and indent > rows[-1][1] and _DEFINITION.match(rows[-1][2]):
            rows[-1] = (*rows[-1][:2], f"{rows[-1][2]} {line}")
        else:
            rows.append((number, indent, line))
    return ((Place(path, number), line) for number, _, line in rows)


def parse_rhasspy(text: str, place: Place, section: str = "") -> Rule:
    expression, weight = parse(_tokens(text, place, section), place)
    return Rule(expression, place, weight)


def _tokens(text: str, place: Place, section: str) -> Iterator[Token]:
    """Every item starts a word, so it gets a space before it."""
    for found in _TOKEN.finditer(text):
        if found["weight"]:
            yield Token("/", place, weight=weight_of(found["weight"], place))
        elif found["rule"]:
            other, _, rule = found["rule"].strip().rpartition(".")
            names = Name(f"[{other or section}]", rule), Name(GIVEN, rule)
            yield Token("", place, concatenation([" ", Reference(found[0], names, place)]))
        elif found["word"]:
            yield Token("", place, concatenation([" ", _word(found["word"], place)]))
        elif not found["silent"]:
            yield Token(found[0], place)


def _word(word: str, place: Place) -> Expression:
    if ends := RANGE.fullmatch(word) or _NUMBER_PROGRAM.fullmatch(word):
        return numbers_between(ends[1], ends[2], ends[3], place)
    if word.startswith("$") and len(word) > 1:
        name = word[1:] if word[1] == "," else word[1:].partition(",")[0]
        return Reference(f"${name}", (Name(GIVEN, name), Name(SLOT_FILES, name)), place)
    return Wildcard() if word == "*" else word
