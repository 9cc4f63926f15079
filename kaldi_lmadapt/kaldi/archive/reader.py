"""Reading streams of lattices: archives, script files and decode dirs."""

from __future__ import annotations

import logging
import os
import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, excerpt
from kaldi_lmadapt.base.files.reading import BLOCK_BYTES, PathLike, open_input
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.kaldi.openfst import LONGEST_HEADER, MAGIC, parse_header
from kaldi_lmadapt.lattice.lattice import Lattice

from . import lattice_binary, lattice_text
from .specifiers import Specifier, file_of, files_named, open_source, parse_specifier

log = logging.getLogger(__name__)

_SLF = re.compile(rb"^(N|NODES)=\d+\s+(L|LINKS)=\d", re.MULTILINE)
_KEY = re.compile(rb"\s*([^\0- ]{1,4096})(?:[ \t]|(?=\r?\n))")
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
_LONGEST_KEY = 8192
_LARGEST_LATTICE = 1 << 31
_LARGEST_COST = 1e30
_BATCH_BYTES = 1 << 20
_AGAIN = "Copy the archive again, or rerun that decoding job"


@dataclass(frozen=True)
class Entry:
    """A lattice cut from its archive but not yet decoded, so that threads can do that."""

    key: str
    origin: str
    size: int
    decode: Callable[[], Lattice]

    def lattice(self, lang: Lang) -> Lattice:
        try:
            lattice = self.decode()
        except ValueError as error:
            raise bad_file(
                self.origin, f"the lattice {self.key} is damaged: {error}", _AGAIN
            ) from None
        costs = np.concatenate([lattice.graph, lattice.acoustic])
        if not ((np.abs(costs) < _LARGEST_COST) | (costs == np.inf)).all():
            cause = f"the lattice {self.key} has a NaN or an absurdly large cost"
            raise bad_file(self.origin, cause, _AGAIN)
        if (largest := lattice.word.max(initial=0)) >= len(lang.symbols):
            cause = f"the lattice {self.key} has the word id {largest}, which {lang.table} lacks"
            raise bad_file(self.origin, cause, "Give the lang dir that it was decoded with")
        return lattice


def job_files(folder: PathLike) -> list[Path]:
    """A decode dir's ``lat.JOB.gz``, in order; all of its jobs must be there."""
    names = (re.fullmatch(r"lat\.([1-9]\d{0,8})\.gz", path.name) for path in Path(folder).iterdir())
    present = {int(name[1]) for name in names if name}
    if not present:
        cause = "this directory has no lat.*.gz, so it is not a decode dir"
        raise bad_file(folder, cause, "Are the arguments swapped? See --help for their order")
    jobs = max(present)
    if (count := Path(folder, "num_jobs")).exists():
        if not re.fullmatch(rb"[1-9]\d{0,8}", text := count.read_bytes().strip()):
            raise bad_file(count, f"expected a number, found {excerpt(text)}", "Correct it")
        if jobs > int(text):
            log.warning("%s: ignoring the lat.*.gz beyond num_jobs, which is %d", folder, int(text))
        jobs = int(text)
    elif any(Path(folder).glob(".*.partial/num_jobs")):
        cause = "it has no num_jobs, because the command that wrote it did not finish"
        raise bad_file(folder, cause, "Run that command again")
    for job in range(1, jobs + 1):
        path = Path(folder, f"lat.{job}.gz")
        # A job that found no lattice still writes a gzip header; one that was killed does not.
        if not path.exists() or not path.stat().st_size:
            cause = f"job {job} of {jobs} is {'empty' if path.exists() else 'missing'}"
            raise bad_file(path, cause, "Rerun that decoding job")
    return [Path(folder, f"lat.{job}.gz") for job in range(1, jobs + 1)]


def read_entries(source: PathLike) -> Iterator[Entry]:
    """Read a decode dir, an rspecifier or an archive file."""
    specifier = parse_specifier(source)
    if specifier is None:
        for path in job_files(source) if os.path.isdir(source) else [Path(source)]:
            with open_input(path) as stream:
                yield from _Scanner(stream, str(path)).entries()
    elif specifier.archive is not None:
        yield from _permitting(specifier, _read_archive(specifier.archive))
    else:
        for key, name in read_script(specifier.script or ""):
            yield from _permitting(specifier, _read_archive(name, key))


def source_files(source: PathLike) -> list[PathLike]:
    """The files that `read_entries` will open, as far as that can be told without a pipe."""
    specifier, files = parse_specifier(source), files_named(source)
    if specifier is None and os.path.isdir(source):
        return [*files, *Path(source).glob("lat.*.gz")]
    return files + listed_files(specifier)


def listed_files(specifier: Specifier | None) -> list[PathLike]:
    script = specifier.script if specifier and specifier.archive is None else None
    if script is None or not os.path.isfile(script.strip()):
        return []
    return list({file_of(name) for _, name in read_script(script)})


def _read_archive(name: str, key: str | None = None) -> Iterator[Entry]:
    with open_source(name) as stream:
        scanner = _Scanner(stream, name, BLOCK_BYTES if key is None else 1 << 16)
        yield from scanner.entries() if key is None else [scanner.entry(key)]


def read_script(name: str) -> list[tuple[str, str]]:
    with open_source(name) as stream:
        data = stream.read().removeprefix(BOM_UTF8)
    lines = [
        [field.decode(errors="surrogateescape") for field in line.strip().split(None, 1)]
        for line in data.splitlines()
    ]
    for number, fields in enumerate(lines, 1):
        if len(fields) == 1 or "\0" in "".join(fields) or (fields and min(fields[0]) < " "):
            cause = "expected a key and a file name"
            raise bad_file(name, cause, "For an archive, write ark: instead of scp:", line=number)
    return [(fields[0], fields[1]) for fields in lines if fields]


def _permitting(specifier: Specifier, entries: Iterator[Entry]) -> Iterator[Entry]:
    try:
        yield from entries
    except LmAdaptError as error:
        if "p" not in specifier.options:
            raise
        log.warning("%s (Going on, as the option p asks.)", error)


class _Scanner:
    """Finds where the entries of an archive end."""

    def __init__(self, stream: IO[bytes], name: str, block: int = BLOCK_BYTES) -> None:
        self._stream, self._name, self._block = stream, name, block
        self._data, self._at = b"", 0

    def entries(self) -> Iterator[Entry]:
        self._want(_LONGEST_KEY)
        self._data = self._data.removeprefix(BOM_UTF8)
        if _SLF.search(self._data[:_LONGEST_KEY]):
            cause = "this is an HTK lattice (SLF), not a Kaldi archive"
            raise bad_file(self._name, cause, "Convert it, or give rescore-nbest its N-best list")
        while True:
            self._want(_LONGEST_KEY)
            if found := _KEY.match(self._data, self._at):
                self._at = found.end()
                yield self.entry(found[1].decode(errors="surrogateescape"))
            elif rest := self._data[self._at :].strip():
                cause = f"expected a lattice's key, found {excerpt(rest[:40])}"
                raise bad_file(self._name, f"{cause}: truncated, or not a lattice archive", _AGAIN)
            elif not self._more():
                return

    def entry(self, key: str) -> Entry:
        self._want(LONGEST_HEADER)
        if self._data.startswith(MAGIC[:1], self._at):
            return self._binary(key)
        if not re.match(rb"[ \t\r]*\n", self._data[self._at : self._at + LONGEST_HEADER]):
            cause = f"expected a lattice archive, but no lattice follows {excerpt(key)}"
            raise bad_file(self._name, cause, "Check that it is whole, and the argument order")
        while not (end := _BLANK_LINE.search(self._data, self._at)):
            if self._more_of(key):
                continue
            if not lattice_text.is_whole(self._data[self._at :]):
                raise self._truncated(key)
            self._data += b"\n"
        lines = self._data[self._data.index(b"\n", self._at) + 1 : end.start() + 1]
        self._at = end.end()
        return Entry(key, self._name, len(lines), partial(lattice_text.decode, lines))

    def _binary(self, key: str) -> Entry:
        header = parse_header(self._data, self._at)
        if not header or header.arc_type not in lattice_binary.ARC_TYPES or header.has_symbols:
            found = (
                f"an FST of {header.arc_type} arcs" if header else "a truncated or damaged header"
            )
            raise bad_file(self._name, f"expected a lattice for {key}, found {found}", _AGAIN)
        self._at += header.size
        while True:
            size, arcs = lattice_binary.measure(header, self._data, self._at)
            if size == lattice_binary.DAMAGED:
                cause = f"the lattice {key} is damaged: a size, label or state is out of range"
                raise bad_file(self._name, cause, _AGAIN)
            if size != lattice_binary.INCOMPLETE:
                break
            if not self._more_of(key):
                raise self._truncated(key)
        body, self._at = self._data[self._at : self._at + size], self._at + size
        return Entry(key, self._name, size, partial(lattice_binary.decode, header, body, arcs))

    def _want(self, size: int) -> None:
        if len(self._data) - self._at < size:
            self._more()

    def _more(self) -> bool:
        chunk = self._stream.read(max(self._block, len(self._data) - self._at))
        self._data, self._at = self._data[self._at :] + chunk, 0
        return bool(chunk)

    def _more_of(self, key: str) -> bool:
        if len(self._data) > _LARGEST_LATTICE:
            raise bad_file(self._name, f"the lattice {key} is larger than 2 GiB", "Prune it")
        return self._more()

    def _truncated(self, key: str) -> LmAdaptError:
        return bad_file(self._name, f"the archive is truncated, in the lattice {key}", _AGAIN)


def batches(entries: Iterable[Entry]) -> Iterator[list[Entry]]:
    """Group entries into pieces of work for a thread."""
    batch, size = [], 0
    for entry in entries:
        batch.append(entry)
        size += entry.size + 4096
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
