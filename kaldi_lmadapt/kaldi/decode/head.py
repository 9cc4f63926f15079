"""Cutting a set of lattices down."""

from __future__ import annotations

from itertools import islice
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir, write_lines
from kaldi_lmadapt.kaldi.archive.reader import Entry, read_entries
from kaldi_lmadapt.kaldi.archive.writer import write_lattices
from kaldi_lmadapt.lattice.lattice import Lattice


def copy_head(source: PathLike, target: PathLike, count: int) -> None:
    """Write the first `count` lattices as a new decode dir of one job."""
    if Path(target).is_dir() and any(Path(target).glob("lat.*.gz")):
        raise bad_file(target, "it holds lattices already", "Name a new directory")
    entries = list(islice(read_entries(source), count))
    if not entries:
        raise bad_file(source, "it is empty: there is no lattice", "Check the decoding's logs")
    with output_dir(target, marker="num_jobs") as folder:
        write_lattices(folder / "lat.1.gz", entries, _decoded)
        write_lines(folder / "num_jobs", ["1"])


def _decoded(entry: Entry) -> Lattice:
    try:
        return entry.decode()
    except ValueError as error:
        cause = f"the lattice {entry.key} is damaged: {error}"
        raise bad_file(entry.origin, cause, "Rerun that decoding job") from None
