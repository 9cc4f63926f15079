"""Reading lattices from wherever they are: files, script files, decode dirs, folders and tars."""

from __future__ import annotations

import io
import logging
import os
import re
import tarfile
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike, decompressed, first_bytes, open_input

from . import ark
from .entry import Entry, without_compression
from .formats import FORMATS, HEAD_BYTES, entries_in, format_of
from .jobs import job_files, jobs_in
from .specifiers import Specifier, file_of, files_named, open_source, parse_specifier

log = logging.getLogger(__name__)

# A file in a folder or a tar archive: its name, and a function that opens it, decompressed.
_Member = tuple[str, Callable[[], AbstractContextManager[IO[bytes]]]]

_TAR_SIGNATURE, _TAR_SIGNATURE_AT = b"ustar", 257
# A key, and then either OpenFst's signature or a line that is an arc in numbers.
_KALDI_START = re.compile(rb"\S+ (\0B)?\xd6\xfd\xb2~|\S+ ?\r?\n\d+\s+\d+\s+\d+\s")


def read_entries(source: PathLike) -> Iterator[Entry]:
    """Read an rspecifier, a decode dir, a folder of lattices, or a file of any format."""
    specifier = parse_specifier(source)
    if specifier is not None and specifier.archive is not None:
        yield from _permitting(specifier, _read_archive(specifier.archive))
    elif specifier is not None:
        for key, name in read_script(specifier.script or ""):
            yield from _permitting(specifier, _read_listed(name, key))
    elif os.path.isdir(source) and not jobs_in(source):
        yield from _read_members(source, _files_under(source))
    else:
        for path in job_files(source) if os.path.isdir(source) else [source]:
            with open_input(path) as stream:
                yield from _read_stream(stream, str(path))


def could_be_lattices(path: PathLike) -> bool:
    """Whether a file starts as lattices of some format do. A pipe is taken not to."""
    head = first_bytes(path, HEAD_BYTES)
    return _is_tar(head) or format_of(head) is not None or _KALDI_START.match(head) is not None


def source_files(source: PathLike) -> list[PathLike]:
    """The files that `read_entries` will open, as far as that can be told without a pipe."""
    specifier, files = parse_specifier(source), files_named(source)
    if specifier is not None or not os.path.isdir(source):
        return files + listed_files(specifier)
    if jobs_in(source):
        return [*files, *Path(source).glob("lat.*.gz")]
    return files + [member[0] for member in _files_under(source) if _holds_lattices(member)]


def listed_files(specifier: Specifier | None) -> list[PathLike]:
    script = specifier.script if specifier and specifier.archive is None else None
    if script is None or not os.path.isfile(script.strip()):
        return []
    return list({file_of(name) for _, name in read_script(script)})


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


def _read_archive(name: str) -> Iterator[Entry]:
    with open_source(name) as stream:
        yield from _read_stream(stream, name)


def _read_listed(name: str, key: str) -> Iterator[Entry]:
    with open_source(name) as stream:
        head, whole = _peeked(stream)
        if found := format_of(head):
            yield from (replace(entry, key=key) for entry in found.entries(whole, name))
        else:
            yield ark.entry_at(whole, name, key)


def _read_stream(stream: IO[bytes], name: str) -> Iterator[Entry]:
    head, whole = _peeked(stream)
    if _is_tar(head):
        yield from _read_members(name, _files_in_tar(whole, name))
    else:
        yield from entries_in(whole, head, name)


def _peeked(stream: Any) -> tuple[bytes, IO[bytes]]:
    """A stream's first bytes, and a stream that still has them."""
    whole = io.BufferedReader(stream, HEAD_BYTES)
    return whole.peek(HEAD_BYTES), whole


def _is_tar(head: bytes) -> bool:
    return head.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_AT) and b"\0" in head[:_TAR_SIGNATURE_AT]


def _read_members(container: PathLike, members: Iterable[_Member]) -> Iterator[Entry]:
    """Files that are not lattices, such as transcripts and audio, are passed over."""
    files = 0
    for name, opened in filter(_holds_lattices, members):
        files += 1
        with opened() as stream:
            entries = _read_stream(stream, name)
            if first := next(entries, None):
                yield first
                yield from entries
            else:
                log.warning("%s is empty, so its utterance has no lattice", name)
    if not files:
        cause = "it has no lat.*.gz, so it is not a decode dir, and no HTK lattices"
        raise bad_file(container, cause, "Are the arguments swapped? See --help for their order")


def _holds_lattices(member: _Member) -> bool:
    name, opened = member
    suffix = PurePath(without_compression(name).lower()).suffix
    if any(suffix in each.suffixes for each in FORMATS):
        return True
    with suppress(LmAdaptError), opened() as stream:
        head, whole = _peeked(stream)
        if _is_tar(head):
            return any(map(_holds_lattices, _files_in_tar(whole, name)))
        return format_of(head) is not None
    return False


def _is_hidden(path: PurePath) -> bool:
    return any(part.startswith(".") and part != ".." for part in path.parts)


def _files_under(folder: PathLike) -> Iterator[_Member]:
    for path in sorted(Path(folder).rglob("*")):
        if path.is_file() and not _is_hidden(path.relative_to(folder)):
            yield str(path), partial(open_input, path)


def _files_in_tar(stream: IO[bytes], name: str) -> Iterator[_Member]:
    """Nothing is unpacked on disk."""
    try:
        with tarfile.open(fileobj=stream, mode="r|") as archive:
            for member in archive:
                if member.isfile() and not _is_hidden(PurePath(member.name)):
                    content = archive.extractfile(member)
                    assert content is not None
                    inner = f"{name}/{member.name}"
                    yield inner, partial(_open_bytes, content.read(), inner)
    except tarfile.TarError as error:
        cause = f"the tar archive is truncated or damaged ({error})"
        raise bad_file(name, cause, "Copy or make it again") from None


def _open_bytes(data: bytes, name: str) -> AbstractContextManager[IO[bytes]]:
    return decompressed(io.BytesIO(data), name)
