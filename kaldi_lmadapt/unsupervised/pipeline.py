"""Unsupervised adaptation of a whole decode, one recording at a time.

The lattices are read three times: for their keys, to adapt, and to write them in their own order.
Only unfinished recordings are held in memory; rescored lattices wait in a temporary file.
"""

from __future__ import annotations

import json
import logging
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import numpy as np

from ..base.arrays import Doubles, Ids
from ..base.errors import bad_file
from ..base.progress import progress
from ..base.reading import PathLike
from ..base.threads import ordered_map
from ..base.writing import write_lines
from ..corpus.sources import recording_of
from ..kaldi import lattice_binary
from ..kaldi.archives import Entry, read_entries
from ..kaldi.decode_dir import job_file, transform_lattices
from ..kaldi.lang import Lang
from ..kaldi.old_lm import OldLm
from ..kaldi.openfst import parse_header
from ..lattice.lattice import Lattice
from ..lattice.rescoring import UnrescorableError, within_limit
from ..ngram.arpa_writer import write_arpa
from ..ngram.perplexity import Perplexity
from .recording import Adapter

log = logging.getLogger(__name__)


@dataclass
class SelfAdapted:
    """For each recording its terms, documents and weights, and the references' perplexity."""

    recordings: list[dict[str, Any]] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    perplexity: Perplexity | None = None


class _Spool:
    """Lattices by key, on disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, threading.Lock()
        self._places: dict[str, tuple[int, int]] = {}
        self.failures: dict[str, str] = {}

    def put(self, key: str, lattice: Lattice) -> None:
        data = lattice_binary.encode(lattice)
        with self._lock:
            self._places[key] = self._file.seek(0, 2), len(data)
            self._file.write(data)

    def get(self, key: str, _: Lattice) -> Lattice:
        if key not in self._places:
            raise UnrescorableError(self.failures[key])
        with self._lock:
            self._file.seek(self._places[key][0])
            data = self._file.read(self._places[key][1])
        header = parse_header(data)
        assert header is not None
        return lattice_binary.decode(
            header, data[header.size :], lattice_binary.measure(header, data, header.size)[1]
        )


@dataclass(frozen=True)
class Pipeline:
    """`known` maps utterances to recordings. `references` are read for perplexity alone."""

    lang: Lang
    old: OldLm
    adapter: Adapter
    known: dict[str, str]
    references: Mapping[str, Ids]
    write_lms: PathLike | None
    trust: bool

    def run(self, source: PathLike, target: PathLike, job: int | None) -> SelfAdapted:
        result, scores = SelfAdapted(), dict[str, Doubles]()
        name = "self_adapt.jsonl" if job is None else f"self_adapt.{job}.jsonl"

        def finish(folder: Path | None) -> None:
            if folder or job is not None:
                write_lines(Path(folder or target, name), map(json.dumps, result.recordings))

        with tempfile.TemporaryFile() as file:
            spool = _Spool(file)
            finished = ordered_map(
                lambda each: self._adapt(*each, spool), self._recordings(source, job)
            )
            for report, own in progress(finished, "adapting", "recordings"):
                result.recordings.append(report)
                scores |= own
            self.old.verify(trust=self.trust)
            result.unchanged = transform_lattices(
                source, target, self.lang, spool.get, finish, job
            ).unchanged
        if scores:
            tokens = np.concatenate([self.references[key] for key in scores])
            result.perplexity = Perplexity.of(
                tokens, np.concatenate([np.append(0.0, s) for s in scores.values()])
            )
        if absent := len(self.references) - len(scores):
            log.warning(
                "%d references have no rescored lattice, and are not in the perplexity", absent
            )
        return result

    def _recordings(self, source: PathLike, job: int | None) -> Iterator[tuple[str, list[Entry]]]:
        keys = Counter(entry.key for entry in read_entries(source))
        if repeated := [key for key, count in keys.items() if count > 1]:
            cause = f"duplicate key {repeated[0]}, so its recording's words would count twice"
            raise bad_file(source, cause, "Remove one of the two lattices")
        sizes = Counter(recording_of(key, self.known) for key in keys)
        if single := sum(size == 1 for size in sizes.values()):
            log.warning(
                "%d of %d recordings have a single utterance, which is little to adapt to. "
                "If that is wrong, give --data with a segments file",
                single,
                len(sizes),
            )
        own = keys if job is None else (entry.key for entry in read_entries(job_file(source, job)))
        waiting: dict[str, list[Entry]] = {recording_of(key, self.known): [] for key in own}
        for entry in read_entries(source):
            if (recording := recording_of(entry.key, self.known)) in waiting:
                waiting[recording].append(entry)
                if len(waiting[recording]) == sizes[recording]:
                    yield recording, waiting.pop(recording)

    def _adapt(
        self, recording: str, entries: list[Entry], spool: _Spool
    ) -> tuple[dict[str, Any], dict[str, Doubles]]:
        adapter, utterances = self.adapter, {}
        for entry in entries:
            try:
                utterances[entry.key] = within_limit(
                    entry.key,
                    entry.lattice(self.lang),
                    lambda x: adapter.expanded(self.old.removed_from(x)),
                )
            except UnrescorableError as error:
                spool.failures[entry.key] = str(error)
        result = adapter.adapt(utterances)
        for key, lattice in zip(result.keys, result.lattices, strict=True):
            spool.put(key, lattice)
        if self.write_lms is not None:
            file_name = quote(recording, safe="", errors="surrogateescape")
            write_arpa(adapter.whole(result), Path(self.write_lms, f"{file_name}.arpa.gz"))
        report = {"recording": recording, "utterances": len(entries), **adapter.describe(result)}
        return report, adapter.score_references(result, self.references) if self.references else {}
