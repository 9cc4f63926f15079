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
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Doubles, Ids
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.errors import bad_file, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir, write_lines
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.read.sentences import recording_of
from kaldi_lmadapt.kaldi.archive import lattice_binary
from kaldi_lmadapt.kaldi.archive.reader import Entry, read_entries
from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
from kaldi_lmadapt.kaldi.decode.first_pass_lm import OldLm
from kaldi_lmadapt.kaldi.decode.transform import job_file, transform_lattices
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.kaldi.openfst import parse_header
from kaldi_lmadapt.lattice.lattice import Lattice
from kaldi_lmadapt.lattice.rescoring import UnrescorableError, within_limit
from kaldi_lmadapt.ngram.formats.arpa_writer import write_arpa
from kaldi_lmadapt.ngram.perplexity import Perplexity

from .adapter import Adapter

log = logging.getLogger(__name__)

_ENOUGH_TO_VERIFY = 60  # Lattices; a wrong lang dir then stops the run before the rest.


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
            raise UnrescorableError(self.failures.get(key, "it was not there when first read"))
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
        """With `job`, a recording is still heard whole, though only that job's part is written."""
        result, scores = SelfAdapted(), dict[str, Doubles]()
        name = "self_adapt.jsonl" if job is None else f"self_adapt.{job}.jsonl"
        own = self._keys(source if job is None else job_file(source, job))

        def report(folder: PathLike | None) -> None:
            if folder is None and job is not None and not parse_specifier(target, writing=True):
                folder = target
            if folder is not None:
                write_lines(Path(folder, name), map(json.dumps, result.recordings))

        with self._lm_folder(name, job) as lms, tempfile.TemporaryFile() as file:
            spool, done = _Spool(file), 0

            def adapt(each: tuple[str, list[Entry]]) -> tuple[dict[str, Any], dict[str, Doubles]]:
                # Of the jobs that share a recording, the one with its first lattice writes its LM.
                return self._adapt(*each, spool, lms if each[1][0].key in own else None)

            recordings = self._recordings(source, own, own if job is None else self._keys(source))
            for summary, found in progress(
                ordered_map(adapt, recordings), "adapting", "recordings"
            ):
                result.recordings.append(summary)
                scores |= {key: found[key] for key in found if key in own}
                if done < _ENOUGH_TO_VERIFY <= (done := done + summary["utterances"]):
                    self.old.verify(trust=self.trust)
            if done < _ENOUGH_TO_VERIFY:
                self.old.verify(trust=self.trust)
            written = transform_lattices(source, target, self.lang, spool.get, report, job)
            result.unchanged = written.unchanged
            if lms is not None:
                report(lms)
        if scores:
            tokens = np.concatenate([self.references[key] for key in scores])
            flat = np.concatenate([np.append(0.0, each) for each in scores.values()])
            result.perplexity = Perplexity.from_scores(tokens, flat)
        if (absent := len(self.references) - len(scores)) and (job is None or not scores):
            log.warning(
                "%d references have no rescored lattice, and are not in the perplexity", absent
            )
        return result

    def _lm_folder(self, marker: str, job: int | None) -> AbstractContextManager[Path | None]:
        if self.write_lms is None:
            return nullcontext()
        if job is not None:  # Other jobs are adding to it too.
            Path(self.write_lms).mkdir(parents=True, exist_ok=True)
        return output_dir(self.write_lms, marker=marker)

    @staticmethod
    def _keys(source: PathLike) -> Counter[str]:
        keys = Counter(entry.key for entry in read_entries(source))
        if repeated := [key for key, count in keys.items() if count > 1]:
            cause = f"duplicate key {repeated[0]}, so its recording's words would count twice"
            raise bad_file(source, cause, "Remove one of the two lattices")
        return keys

    def _recordings(
        self, source: PathLike, own: Iterable[str], every: Collection[str]
    ) -> Iterator[tuple[str, list[Entry]]]:
        """All the lattices of each recording that has one of the keys `own`."""
        sizes = Counter(recording_of(key, self.known) for key in every)
        if self.known and (unlisted := [key for key in every if key not in self.known]):
            log.warning(
                "%d lattices are not in --data, so their ids name their recordings: %s",
                len(unlisted),
                first_few(unlisted, 5),
            )
        if single := sum(size == 1 for size in sizes.values()):
            log.warning(
                "%d of %d recordings have a single utterance, which is little to adapt to. "
                "If that is wrong, give --data with a segments file",
                single,
                len(sizes),
            )
        waiting: dict[str, list[Entry]] = {recording_of(key, self.known): [] for key in own}
        for entry in read_entries(source):
            if (recording := recording_of(entry.key, self.known)) in waiting:
                waiting[recording].append(entry)
                if len(waiting[recording]) == sizes[recording]:
                    yield recording, waiting.pop(recording)

    def _adapt(
        self, recording: str, entries: list[Entry], spool: _Spool, lms: Path | None
    ) -> tuple[dict[str, Any], dict[str, Doubles]]:
        adapter, utterances = self.adapter, {}
        for entry in entries:
            try:
                utterances[entry.key] = within_limit(
                    entry.key,
                    entry.lattice(self.lang),
                    adapter.acoustic_scale,
                    lambda x: adapter.expanded(self.old.removed_from(x)),
                )
            except UnrescorableError as error:
                spool.failures[entry.key] = str(error)
        result = adapter.adapt(utterances)
        for key, lattice in zip(result.keys, result.lattices, strict=True):
            spool.put(key, lattice)
        if lms is not None:
            file_name = quote(recording, safe="", errors="surrogateescape")
            write_arpa(adapter.to_backoff_model(result), lms / f"{file_name}.arpa.gz")
        report = {"recording": recording, "utterances": len(entries), **adapter.describe(result)}
        return report, adapter.score_references(result, self.references) if self.references else {}
