"""Where new lattices go: never over an input, and in place of an older decode as a whole."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import (
    output_dir,
    refuse_overwrite,
    refuse_removal,
    write_lines,
)
from kaldi_lmadapt.kaldi.archive.reader import Entry, source_files
from kaldi_lmadapt.kaldi.archive.specifiers import parse_specifier
from kaldi_lmadapt.kaldi.archive.writer import target_files, write_lattices
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.lattice.lattice import Lattice

_LATTICES = ("lat.*.gz",)
_SCORES = ("wer_*", "cer_*", "scoring*", "score_*", "ascore_*", "self_adapt.jsonl")


def protect_lattices(target: PathLike, source: PathLike, lang: Lang | None) -> None:
    """Stop if writing `target` would replace any of the source's or the lang dir's files."""
    inputs = source_files(source)
    if lang is not None:
        names = ("G.fst", "G.carpa", "oov.int", "oov.txt")
        inputs += [lang.path, lang.table, *map(lang.table.with_name, names)]
    for path in target_files(target):
        refuse_overwrite(path, inputs)
        if os.path.isdir(path):
            old = [entry for name in _LATTICES + _SCORES for entry in Path(path).glob(name)]
            refuse_removal(path, old, inputs)


@contextmanager
def new_decode_dir(target: PathLike, jobs: int) -> Iterator[Path]:
    """A folder for the ``lat.JOB.gz``. An older decode's lattices and scores go when it is done."""
    with output_dir(target, marker="num_jobs", stale=_LATTICES, derived=_SCORES) as folder:
        write_lines(folder / "num_jobs", [str(jobs)])
        yield folder


def write_new_lattices(target: PathLike, lattices: Iterable[tuple[str, Lattice]]) -> None:
    """Write to a wspecifier, or a decode dir with one job."""
    entries = (Entry(key, "", 64 * x.arcs, partial(lambda x: x, x)) for key, x in lattices)
    if parse_specifier(target, writing=True):
        write_lattices(target, entries, lambda entry: entry.decode())
        return
    with new_decode_dir(target, 1) as folder:
        write_lattices(folder / "lat.1.gz", entries, lambda entry: entry.decode())
