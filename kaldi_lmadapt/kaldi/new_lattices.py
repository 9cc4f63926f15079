"""Writing lattices that do not stand one for one for those of an input archive."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from ..base.reading import PathLike
from ..base.writing import output_dir, write_lines
from ..lattice.lattice import Lattice
from .archives import Entry, source_files, write_lattices
from .decode_dir import _SCORES, _STALE, _protect
from .specifiers import parse_specifier


def protect_lattices(target, source, lang):
    import os

    from ..base.writing import refuse_overwrite

    refuse_overwrite(target, [source])
    if lang and not (
        os.path.isdir(source) and not os.path.exists(os.path.join(source, "lat.1.gz"))
    ):
        _protect(target, [*source_files(source), lang.table], lang)


def write_new_lattices(target: PathLike, lattices: Iterable[tuple[str, Lattice]]) -> None:
    """Write to a wspecifier, or a decode dir with one job."""
    entries = (Entry(key, "", 64 * x.arcs, partial(lambda x: x, x)) for key, x in lattices)
    if parse_specifier(target, writing=True):
        write_lattices(target, entries, lambda entry: entry.decode())
        return
    with output_dir(target, marker="num_jobs", stale=_STALE, derived=_SCORES) as folder:
        write_lattices(folder / "lat.1.gz", entries, lambda entry: entry.decode())
        write_lines(folder / "num_jobs", ["1"])
