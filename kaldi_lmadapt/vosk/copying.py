"""Making the new folder: a copy of the old one, in which some files are then replaced."""

from __future__ import annotations

import logging
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir, refuse_removal

from .folder import Folder

log = logging.getLogger(__name__)

# The lexicon of the words that were added. It also marks a folder as one that may be replaced.
ADDED_WORDS = "added-words.txt"
# These are for the user and for later runs. Vosk loads none, so their size is not counted.
RECORD, NEW_WORDS, GENERAL_SAMPLE = "customization.json", "new-words.tsv", "general-sample.tsv.gz"
_NOTES = (RECORD, NEW_WORDS, GENERAL_SAMPLE)
# What Vosk would use if it were left over from a model of another kind.
_MODEL_PARTS = ("am", "conf", "graph", "ivector", "rescore", "rnnlm", "*.fst", "final.*")
# What a run that was killed leaves behind, which may be a whole model.
_UNFINISHED = ".*.partial"


def refuse_inside(output: PathLike, source: Folder) -> None:
    """Stop if writing here would change the model, or anything that a link in it leads to."""
    target = _real(output)
    places = {_real(source.path), *map(_real, _entries(source.path))}
    if not places.isdisjoint([target, *target.parents]):
        raise bad_file(output, "the output would change the input model", "Name a place outside it")


def check_output(output: PathLike, source: Folder, inputs: Iterable[PathLike]) -> None:
    """Stop unless the output is new, empty, or an earlier result that is none of the inputs.

    A result that has a record may be written over itself.
    """
    own = [Path(name) for name in (ADDED_WORDS, *_NOTES)]
    if _real(output) == _real(source.path) and (source.path / RECORD).is_file():
        others = (each for each in inputs if _real(each) != _real(output))
        refuse_removal(output, own, others)
        return
    refuse_inside(output, source)
    target = _real(output)
    if not target.exists():
        return
    if not target.is_dir():
        raise bad_file(output, "the output should be a folder, but is a file", "Choose another")
    if _finished(target) and not (target / ADDED_WORDS).is_file():
        cause = "this folder is not empty, and was not made by customize"
        raise bad_file(output, cause, "Name a new folder, or remove this one")
    stale = [path for part in _MODEL_PARTS for path in target.glob(part)]
    replaced = [*source.path.iterdir(), *stale, *own]
    refuse_removal(output, replaced, [*_entries(source.path), *inputs])


def adapted_files(folder: Folder) -> list[Path]:
    """The files of the graph and the LMs, which `customize` may write. Not all of them exist."""
    listed = folder.align_lexicon, folder.align_lexicon.with_suffix(".int")
    graph = folder.hclg, folder.hclr, folder.gr, folder.words_txt
    return [*graph, *listed, folder.rescore_fst, folder.carpa]


@contextmanager
def copy_of(
    source: Folder, output: PathLike, start: Folder, *, with_hclr: bool = True
) -> Iterator[Folder]:
    """A copy that appears at `output` only when the block ends without an error.

    The graph and the LMs come from `start`. The rest is `source`'s, which the user may have edited.
    An ``HCLr.fst`` that will be replaced need not be copied.
    """
    for path in source.path.glob(_UNFINISHED):
        log.warning("%s was left by a run that did not finish, and may be deleted", path)
    files = {path: path for path in _files(source.path)}
    own, starting = ([*adapted_files(each), each.path / ADDED_WORDS] for each in (source, start))
    files |= dict(zip(own, starting, strict=True))
    if not with_hclr:
        del files[source.hclr]
    marker = source.acoustic_model.relative_to(source.path).parts[0]
    with output_dir(output, marker=marker, stale=_MODEL_PARTS) as scratch:
        for place, path in files.items():
            if path.is_file():
                copy = scratch / place.relative_to(source.path)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)  # Without the permissions, which may be read-only.
        yield source.at(scratch)


def folder_size(folder: Folder) -> int:
    return sum(path.stat().st_size for path in _files(folder.path) if path.name not in _NOTES)


def _files(folder: Path) -> Iterator[Path]:
    return filter(Path.is_file, _entries(folder))


def _entries(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Links are followed, so that a copy stands alone, unless they lead back up."""
    above |= {_real(folder), *_real(folder).parents}
    for path in _finished(folder):
        if _real(path) not in above:
            yield path
            if path.is_dir():
                yield from _entries(path, above)


def _finished(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.match(_UNFINISHED))


def _real(path: PathLike) -> Path:
    return Path(os.path.realpath(path))
