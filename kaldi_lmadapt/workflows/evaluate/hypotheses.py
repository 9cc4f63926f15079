"""What a recogniser wrote, as something to score: lattices, N-best lists or transcripts."""

from __future__ import annotations

import logging
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike, typed_blocks
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.read.sentences import read_utterances
from kaldi_lmadapt.corpus.read.source import Utterance
from kaldi_lmadapt.evaluate.errors import EditCounts, Words
from kaldi_lmadapt.evaluate.grid import (
    HTK_AXES,
    KALDI_AXES,
    LIST_AXES,
    LM_OFF,
    TRANSCRIPT_AXES,
    ErrorsById,
    Grid,
    GridErrors,
    Point,
    grid_points,
)
from kaldi_lmadapt.evaluate.segments import by_reference
from kaldi_lmadapt.kaldi.archive.jobs import jobs_in
from kaldi_lmadapt.kaldi.archive.reader import could_be_lattices
from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
from kaldi_lmadapt.kaldi.decode.companions import lang_for
from kaldi_lmadapt.kaldi.decode.nbest_lists import Hypothesis, NbestList, name_of, read_json
from kaldi_lmadapt.kaldi.decode.nbest_records import START_OF_RECORDS, ListsInMemory
from kaldi_lmadapt.kaldi.lang import Lang

from .scoring import (
    References,
    ReferenceSource,
    Scoring,
    reference_words,
    transcripts_in,
    word_normalizer,
)

log = logging.getLogger(__name__)


_HEAD_BYTES = 1 << 12
# The share of words that only letter case or punctuation keeps from matching: enough to warn of,
# and enough to make the figure meaningless.
_SOME_MISSPELLED, _MANY_MISSPELLED = 0.02, 0.3
_PUNCTUATION = re.compile(r"^\W+|\W+$")


DecodeSource = ReferenceSource | ListsInMemory


def read_hypotheses(
    lang: PathLike | None, source: DecodeSource, reading: TextOptions, role: str
) -> Hypotheses:
    """`role` names data in memory."""
    name = name_of(source, role)
    if not isinstance(source, str | os.PathLike):
        return _in_memory(source, name)
    if _holds_lists(source, reading.encoding):
        return NbestLists(name, list(read_json(source, name, None, reading.encoding)))
    if lang is None and _is_transcript(source):
        return Transcripts(
            name, read_utterances(source, encoding=reading.encoding, hypotheses=True)
        )
    return Lattices(source, lang_for(lang, source))


def _in_memory(data: Any, name: str) -> Hypotheses:
    """They are lists if they hold mappings: records, or hypotheses under their ids."""
    data = list(data) if isinstance(data, Iterator) else data
    items: Iterable[Any] = data if isinstance(data, Sequence) else ()
    if isinstance(data, Mapping):
        items = (each for own in data.values() if isinstance(own, list | tuple) for each in own)
    if any(isinstance(each, Mapping) for each in items):
        return NbestLists(name, list(read_json(data, name, None, None)))
    return Transcripts(name, transcripts_in(data, name))


class _References(NamedTuple):
    """The references as they were read, and the words of those that are scored."""

    utterances: Mapping[str, Utterance]
    words: Mapping[str, Words]


@dataclass(frozen=True)
class Hypotheses(ABC):
    path: PathLike
    noun: ClassVar[str]  # What messages call one utterance's hypotheses.

    @abstractmethod
    def points(self, scoring: Scoring) -> list[Point]:
        """The pairs of LM weight and word penalty to try."""

    def outcomes(
        self, references: References, points: Sequence[Point], scoring: Scoring
    ) -> tuple[dict[str, GridErrors], int]:
        """Each reference's errors at each point, and how many references have no hypothesis."""
        lang = self._lang()
        rules = scoring.rules(lang.symbols if lang else ())
        words = reference_words(references, scoring, lang.vocabulary if lang else None)
        grid = Grid(
            points, rules, {key: rules.reference(words[key]) for key in words}, scoring.oracle
        )
        found = self._errors(grid, _References(references.utterances, words), scoring)
        return grid.matched(self.path, found, self.noun, present_only=scoring.mode == "present")

    def _lang(self) -> Lang | None:
        """The symbol table whose spelling the references must have, if there is one."""
        return None

    @abstractmethod
    def _errors(self, grid: Grid, references: _References, scoring: Scoring) -> ErrorsById: ...


@dataclass(frozen=True)
class Lattices(Hypotheses):
    lang: Lang
    noun = "lattice"

    def points(self, scoring: Scoring) -> list[Point]:
        axes = HTK_AXES if self.lang.is_lattice_table else KALDI_AXES
        return grid_points(axes, scoring.lmwts, scoring.wips)

    def _lang(self) -> Lang:
        return self.lang

    def _errors(self, grid: Grid, references: _References, scoring: Scoring) -> ErrorsById:
        return grid.of_lattices(self.path, self.lang)


@dataclass(frozen=True)
class NbestLists(Hypotheses):
    lists: Sequence[NbestList]
    noun = "list"

    def points(self, scoring: Scoring) -> list[Point]:
        return grid_points(LIST_AXES, scoring.lmwts, scoring.wips)

    def _errors(self, grid: Grid, references: _References, scoring: Scoring) -> ErrorsById:
        lists = self.spelled(scoring.reading)
        best = [own[0].words for _, own in lists if own]
        # Not every command that reads lists has --word-map.
        _check_spelling(self.path, best, references.words, scoring, "--normalize")
        return grid.of_lists(lists)

    def spelled(self, reading: TextOptions) -> list[NbestList]:
        spell = word_normalizer(reading)
        return [
            (key, [Hypothesis(spell(h.words), h.graph_cost, h.acoustic_cost) for h in own])
            for key, own in self.lists
        ]

    def edits_by_rank(
        self, references: References, scoring: Scoring
    ) -> dict[str, Sequence[EditCounts]]:
        """Those of every hypothesis, in the lists that have a reference."""
        every = replace(scoring, metrics=("oracle",), mode="present")
        found = self.outcomes(references, [LM_OFF], every)[0]
        return {key: each.by_rank for key, each in found.items()}


@dataclass(frozen=True)
class Transcripts(Hypotheses):
    transcripts: Mapping[str, Utterance]
    noun = "transcript"

    def points(self, scoring: Scoring) -> list[Point]:
        return grid_points(TRANSCRIPT_AXES)

    def _errors(self, grid: Grid, references: _References, scoring: Scoring) -> ErrorsById:
        spell = word_normalizer(scoring.reading)
        heard = {
            key: spell(words)
            for key, words in by_reference(self.transcripts, references.utterances).items()
            if key in references.words or key not in references.utterances
        }
        _check_spelling(
            self.path, heard.values(), references.words, scoring, "--normalize or --word-map"
        )
        return grid.of_transcripts(heard)


def _check_spelling(
    path: PathLike,
    hypotheses: Iterable[Words],
    references: Mapping[str, Words],
    scoring: Scoring,
    options: str,
) -> None:
    """Stop or warn if words count as errors only because of letter case or punctuation."""
    if scoring.glm is not None or scoring.word_map is not None:
        return
    wanted = {word for words in references.values() for word in words}
    folded = {_folded(word): word for word in sorted(wanted)}
    heard = [word for words in hypotheses for word in words]
    near = [word for word in heard if word not in wanted and _folded(word) in folded]
    if len(near) <= _SOME_MISSPELLED * len(heard):
        return
    cause = (
        f"{len(near) / len(heard):.0%} of its words differ from the reference's only in letter "
        f"case or punctuation, such as {near[0]!r} and {folded[_folded(near[0])]!r}"
    )
    error = bad_file(path, cause, f"Add {options}, or --allow-oov to count them as errors")
    if len(near) > _MANY_MISSPELLED * len(heard) and not scoring.reading.allow_oov:
        raise error
    log.warning("%s", error)


def _folded(word: str) -> str:
    return _PUNCTUATION.sub("", word).casefold()


def _holds_lists(path: PathLike, encoding: str | None) -> bool:
    if not os.path.isfile(path) or could_be_lattices(path):
        return False
    return START_OF_RECORDS.match(next(typed_blocks(path, encoding), b"")[:_HEAD_BYTES]) is not None


def _is_transcript(path: PathLike) -> bool:
    if parse_specifier(path) or jobs_in(path):
        return False
    if os.path.isdir(path):
        return Path(path, "text").is_file() and Path(path, "utt2spk").is_file()
    return not could_be_lattices(path)
