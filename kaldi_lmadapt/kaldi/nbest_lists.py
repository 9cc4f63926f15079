"""N-best lists in files: Kaldi's linear lattices, Kaldi's tables, and JSONL.

In Kaldi's forms the hypotheses of ``utt`` have the keys ``utt-1``, ``utt-2``, and so on. The tables
are those of ``nbest-to-linear``, as the files ``words``, ``lm_cost``, ``ac_cost`` and ``ali`` of a
directory. kaldiio cannot read their text form, whose vectors have no brackets and may be empty.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from ..base.arrays import Ids, spans
from ..base.errors import bad_file, excerpt
from ..base.reading import PathLike, typed_lines
from ..base.writing import open_output, output_dir, write_lines
from ..lattice.lattice import Lattice, tidy
from ..lattice.nbest import sentence
from .archives import read_entries
from .lang import Lang


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """`path` is the linear lattice that it came from, if it did, for the sake of its timing."""

    words: list[str]
    graph_cost: float
    acoustic_cost: float
    path: Lattice | None = None

    @classmethod
    def of(cls, path: Lattice, lang: Lang) -> Hypothesis:
        words = [lang.symbols[label] for label in path.word[path.word > 0].tolist()]
        return cls(
            words, float(path.graph.sum(dtype=float)), float(path.acoustic.sum(dtype=float)), path
        )

    def labels(self, lang: Lang) -> Ids:
        return np.array([lang.label(word) for word in self.words], np.int32)

    def lattice(self, lang: Lang) -> Lattice:
        """Any change in the graph cost goes on the final weight."""
        if self.path is None:
            return sentence(self.labels(lang), self.graph_cost, self.acoustic_cost)
        change = np.zeros(self.path.arcs)
        change[-1] = self.graph_cost - self.path.graph.sum(dtype=float)
        return self.path.with_cost_added(change)


NbestList = tuple[str, list[Hypothesis]]


def is_jsonl(path: PathLike) -> bool:
    return str(path) == "-" or bool({".jsonl", ".json"} & set(Path(path).suffixes))


def read_lists(source: PathLike, lang: Lang | None) -> Iterator[NbestList]:
    if is_jsonl(source):
        return _read_jsonl(source)
    if lang is None:
        raise bad_file(source, "Kaldi's files need a words.txt", "Give a lang dir, not 'none'")
    tables = Path(source).is_dir() and _table(source, "words")
    pairs = _read_tables(source, lang) if tables else _read_linear(source, lang)
    groups = groupby(pairs, lambda pair: _utterance(pair[0], source))
    return ((key, [hypothesis for _, hypothesis in group]) for key, group in groups)


def _utterance(key: str, source: PathLike) -> str:
    utterance, _, rank = key.rpartition("-")
    if not (utterance and rank.isdigit()):
        raise bad_file(
            source, f"expected a key like utt-1, found {excerpt(key)}", "Run nbest first"
        )
    return utterance


def _read_linear(source: PathLike, lang: Lang) -> Iterator[tuple[str, Hypothesis]]:
    for entry in read_entries(source):
        path = tidy(entry.lattice(lang))[0]
        if path.arcs != path.states:
            cause = f"{entry.key} is a whole lattice, not one hypothesis"
            raise bad_file(entry.origin, cause, "Run nbest first, or use rescore")
        if path.states:
            yield entry.key, Hypothesis.of(path, lang)


def _table(folder: PathLike, name: str) -> Path | None:
    return next((p for p in (Path(folder, name), Path(folder, f"{name}.gz")) if p.is_file()), None)


def _read_tables(folder: PathLike, lang: Lang) -> Iterator[tuple[str, Hypothesis]]:
    paths = {name: _table(folder, name) for name in ("words", "lm_cost", "ac_cost", "ali")}
    tables = {name: typed_lines(path) for name, path in paths.items() if path}
    for number, line in tables.pop("words"):
        key, *labels = line.split()
        rows = {name: next(lines, (0, "?"))[1].split() for name, lines in tables.items()}
        try:
            graph, acoustic = (
                float(rows.get(name, [key, "0"])[1]) for name in ("lm_cost", "ac_cost")
            )
            ids = np.array([int(label) for label in labels], np.int32)
            alignment = np.array([int(field) for field in rows.get("ali", [key])[1:]], np.int32)
            sound = (
                all(row[0] == key for row in rows.values()) and abs(graph) + abs(acoustic) < 1e30
            )
            sound = sound and ids.min(initial=0) >= 0 and ids.max(initial=0) < len(lang.symbols)
        except (ValueError, IndexError, OverflowError):
            sound = False
        if not sound:
            cause = (
                f"{excerpt(key)} needs ids of words.txt, and a line with its costs in each table"
            )
            raise bad_file(
                paths["words"] or folder, cause, "Write them again as ark,t", line=number
            )
        path = sentence(ids, graph, acoustic)
        frames = np.append(path.frames[:-1], len(alignment))
        yield key, Hypothesis.of(replace(path, frames=frames, alignment=alignment), lang)


def _read_jsonl(path: PathLike) -> Iterator[NbestList]:
    for number, line in typed_lines(path):
        try:
            record = json.loads(line)
            hypotheses = [
                Hypothesis(
                    h["text"].split(),
                    float(h.get("graph_cost", 0)),
                    float(h.get("acoustic_cost", 0)),
                )
                for h in record["hypotheses"]
            ]
            key = str(record["id"])
            json.dumps(record, ensure_ascii=False).encode()  # Refuses lone surrogates.
            sound = key.split() == [key] and all(
                abs(h.graph_cost) + abs(h.acoustic_cost) < 1e30 for h in hypotheses
            )
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OverflowError):
            sound = False
        if not sound:
            cause = 'expected {"id": …, "hypotheses": [{"text": …, "acoustic_cost": …}, …]}'
            raise bad_file(path, cause, "Write one such object a line", line=number)
        yield key, hypotheses


def write_jsonl(lists: Iterable[NbestList], path: PathLike) -> None:
    with open_output(path) as sink:
        for key, hypotheses in lists:
            fields = [
                {
                    "text": " ".join(h.words),
                    "graph_cost": round(h.graph_cost, 4),
                    "acoustic_cost": round(h.acoustic_cost, 4),
                }
                for h in hypotheses
            ]
            line = json.dumps({"id": key, "hypotheses": fields}, ensure_ascii=False)
            sink.write(line.encode(errors="surrogateescape") + b"\n")


def write_tables(lists: Iterable[NbestList], path: PathLike, lang: Lang) -> None:
    tables: dict[str, list[str]] = {"words": [], "lm_cost": [], "ac_cost": [], "ali": []}
    for utterance, hypotheses in lists:
        for rank, hypothesis in enumerate(hypotheses, 1):
            line = hypothesis.lattice(lang)
            alignment = line.alignment[spans(line.offset, line.frames)]
            costs = ([round(hypothesis.graph_cost, 4)], [round(hypothesis.acoustic_cost, 4)])
            rows = (hypothesis.labels(lang).tolist(), *costs, alignment.tolist())
            for table, row in zip(tables.values(), rows, strict=True):
                table.append(" ".join([f"{utterance}-{rank}", *map(str, row), ""]))
    with output_dir(path, marker="words", stale=[f"{name}.gz" for name in tables]) as folder:
        for name, lines in tables.items():
            write_lines(folder / name, lines)
