"""Making the new folder: a copy of the old one, in which some files are then replaced."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import output_dir, refuse_removal

from .folder import Folder

# The lexicon of the words that were added. It also marks a folder as one that may be replaced.
ADDED_WORDS = "added-words.txt"
# What Vosk would use if it were left over from a model of another kind.
_MODEL_PARTS = ("am", "conf", "graph", "ivector", "rescore", "rnnlm", "*.fst", "final.*")


def check_output(output: PathLike, source: Folder, inputs: Iterable[PathLike]) -> None:
    """Stop unless the output is new, empty, or an earlier result that is none of the inputs."""
    target, model = Path(os.path.realpath(output)), Path(os.path.realpath(source.path))
    if target == model or model in target.parents:
        cause = "the output would change the input model"
        raise bad_file(output, cause, "Name a new folder outside it")
    if not target.exists():
        return
    if not target.is_dir():
        raise bad_file(output, "the output should be a folder, but is a file", "Choose another")
    if any(target.iterdir()) and not (target / ADDED_WORDS).is_file():
        cause = "this folder is not empty, and was not made by customize"
        raise bad_file(output, cause, "Name a new folder, or remove this one")
    replaced = [*model.iterdir(), *(path for part in _MODEL_PARTS for path in target.glob(part))]
    refuse_removal(output, [*replaced, target / ADDED_WORDS], [model, *inputs])


@contextmanager
def copy_of(source: Folder, output: PathLike) -> Iterator[Folder]:
    """A copy that appears at `output` only when the block ends without an error."""
    marker = source.acoustic_model.relative_to(source.path).parts[0]
    with output_dir(output, marker=marker, stale=_MODEL_PARTS) as scratch:
        for path in _files(source.path):
            copy = scratch / path.relative_to(source.path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)  # Without the permissions, which may be read-only.
        yield source.at(scratch)


def folder_size(folder: Folder) -> int:
    return sum(path.stat().st_size for path in _files(folder.path))


def _files(folder: Path) -> Iterator[Path]:
    """Links are followed, so that the copy stands alone, unless they lead back up."""
    here = Path(os.path.realpath(folder))
    for path in sorted(folder.iterdir()):
        if path.is_file():
            yield path
        elif path.is_dir() and Path(os.path.realpath(path)) not in (here, *here.parents):
            yield from _files(path)
