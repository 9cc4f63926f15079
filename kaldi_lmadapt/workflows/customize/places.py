"""Naming a file in a model that will be shipped, and finding it again later.

The model holds no absolute path. Where a file lies outside the project, its path is remembered in
the user's own cache instead.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from kaldi_lmadapt.base.files.cache import user_cache_dir
from kaldi_lmadapt.base.files.reading import PathLike

_BLOCK_BYTES = 1 << 20


@dataclass(frozen=True)
class Place:
    """`name` is the last part of a file's path, and `path` leads to it from the model."""

    name: str
    sha256: str
    path: str | None = None

    def usual_paths(self, model: PathLike) -> Iterator[Path]:
        """Where it was. What lies there now is the same file, even if it has been edited."""
        if self.path is not None:
            for start in (os.path.abspath(model), os.path.realpath(model)):
                yield _shortened(Path(os.path.normpath(Path(start, self.path))))
        with suppress(OSError, RuntimeError):
            yield Path(os.fsdecode(self._note().read_bytes()))

    def other_paths(self, model: PathLike) -> Iterator[Path]:
        """Where it may have been put. Only its checksum shows that it is the same file."""
        for folder in (Path(), _shortened(_absolute(model).parent)):
            yield folder.joinpath(*(p for p in Path(self.path or self.name).parts if p != ".."))
            yield folder / self.name

    def remember(self, source: PathLike, model: PathLike) -> None:
        """Note where a file is, unless it would move together with the model."""
        path, project = _absolute(source), (Path.cwd(), _absolute(model).parent)
        if self.path is None or not any(map(path.is_relative_to, project)):
            with suppress(OSError, RuntimeError):  # There may be no home directory.
                self._note().parent.mkdir(parents=True, exist_ok=True)
                self._note().write_bytes(os.fsencode(path))

    def _note(self) -> Path:
        return user_cache_dir() / "places" / checksum_of(os.fsencode(repr(self)))


def place_of(source: PathLike, sha256: str, model: PathLike) -> Place:
    """There is no `path` if it would be an absolute one in disguise, or name the user's home."""
    path, folder, home = _absolute(source), _absolute(model), Path(os.path.expanduser("~"))
    shared = next((each for each in (folder, *folder.parents) if path.is_relative_to(each)), None)
    if (
        shared is None
        or shared == shared.parent
        or (shared in home.parents and home in path.parents)
    ):
        return Place(public_name(source), sha256)
    return Place(public_name(source), sha256, Path(os.path.relpath(path, folder)).as_posix())


def public_name(source: PathLike, within: PathLike | None = None) -> str:
    """A file's name, or its path from the name of a folder that it lies `within`."""
    path, top = _absolute(source), _absolute(within or source)
    return path.relative_to(top.parent).as_posix() if top in path.parents else path.name


def checksum_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def checksum_of_files(files: Iterable[Path], top: Path) -> str:
    """A file's own checksum if it is `top`, or else one of the files' names and checksums."""
    sums = {path: _file_checksum(path) for path in files}
    lines = (f"{each}  {path.relative_to(top).as_posix()}\n" for path, each in sums.items())
    return sums.get(top) or checksum_of(os.fsencode("".join(lines)))


def _file_checksum(path: Path) -> str:
    digest = hashlib.sha256()
    try:
        with open(path, "rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                digest.update(block)
    except OSError:  # Whatever reads the file will report it.
        return ""
    return digest.hexdigest()


def _absolute(path: PathLike) -> Path:
    return Path(os.path.abspath(path))


def _shortened(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
