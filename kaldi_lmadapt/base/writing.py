"""Writing output that appears whole or not at all."""

from __future__ import annotations

import bz2
import lzma
import os
import secrets
import shutil
import signal
import struct
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

from isal import isal_zlib

from .errors import bad_file
from .reading import PathLike
from .threads import ordered_map

_Item = TypeVar("_Item")
_Data = bytes | memoryview


class Sink:
    """Takes blocks of bytes, and compresses them as the file name's suffix asks.

    Gzip blocks are deflated independently, on threads, and joined into one gzip member with no
    time stamp.
    """

    def __init__(self, stream: IO[bytes], suffix: str = "") -> None:
        self._stream, self._gzip = stream, suffix == ".gz"
        codecs = {".bz2": bz2.BZ2Compressor, ".xz": lzma.LZMACompressor}
        self._codec: Any = codecs[suffix]() if suffix in codecs else None
        self._crc = self._size = 0
        if self._gzip:
            stream.write(b"\x1f\x8b\x08\0\0\0\0\0\0\xff")

    def write(self, data: _Data) -> None:
        self.write_each(lambda block: block, [data])

    def write_each(self, make: Callable[[_Item], _Data], items: Iterable[_Item]) -> None:
        """Write ``make(item)`` for each item; the blocks are made on threads."""
        for data, packed in ordered_map(lambda item: self._deflate(make(item)), items):
            if self._gzip:
                self._crc = isal_zlib.crc32(data, self._crc)
                self._size += len(data)
            self._stream.write(self._codec.compress(data) if self._codec else packed)

    def _deflate(self, data: _Data) -> tuple[_Data, _Data]:
        if not self._gzip:
            return data, data
        deflater = isal_zlib.compressobj(2, wbits=-15)
        return data, deflater.compress(data) + deflater.flush(isal_zlib.Z_FULL_FLUSH)

    def finish(self) -> None:
        if self._gzip:
            self._stream.write(b"\x03\0" + struct.pack("<II", self._crc, self._size % 2**32))
        elif self._codec:
            self._stream.write(self._codec.flush())
        self._stream.flush()


@contextmanager
def open_output(path: PathLike) -> Iterator[Sink]:
    """Write a file under a hidden name and rename it when complete; ``-`` is standard output."""
    if str(path) == "-":
        yield (sink := Sink(sys.stdout.buffer))
        sink.finish()
        return
    if Path(path).is_dir():
        raise bad_file(path, "the output is a directory", "Name a file")
    device = Path(path).exists() and not Path(path).is_file()
    target = Path(path) if device else Path(path).resolve()
    scratch = target if device else _scratch_beside(target)
    try:
        with _reporting(path):
            target.parent.mkdir(parents=True, exist_ok=True)
            with open(scratch, "wb") as stream:
                yield (sink := Sink(stream, Path(path).suffix))
                sink.finish()
            if not device:
                os.replace(scratch, target)
    finally:
        if not device and scratch.exists():
            scratch.unlink()


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    """Write a small text file."""
    with open_output(path) as sink:
        sink.write("".join(line + "\n" for line in lines).encode(errors="surrogateescape"))


@contextmanager
def output_dir(path: PathLike, *, marker: str, stale: Sequence[str] = ()) -> Iterator[Path]:
    """Fill a hidden directory, and move its contents to `path` when complete.

    If `path` exists, entries that match a `stale` pattern or have a new namesake are replaced,
    and the others are kept. The file `marker`, without which the directory is unusable, leaves
    first and arrives last, so that a mixture of old and new never looks whole.
    """
    target = Path(path).resolve()
    if target.exists() and not target.is_dir():
        raise bad_file(path, "the output should be a directory, but is a file", "Choose another")
    scratch = _scratch_beside(target / "new" if target.exists() else target)
    try:
        with _reporting(path):
            scratch.mkdir(parents=True)
            yield scratch
            with _uninterrupted():
                if target.exists():
                    _merge(scratch, target, marker, stale)
                else:
                    scratch.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _merge(scratch: Path, target: Path, marker: str, stale: Sequence[str]) -> None:
    new = sorted(scratch.iterdir(), key=lambda entry: entry.name == marker)
    old = [target / marker, *(target / entry.name for entry in new)]
    old += [entry for pattern in stale for entry in target.glob(pattern)]
    (trash := scratch / ".old").mkdir()
    for entry in old:
        if os.path.lexists(entry):
            entry.rename(trash / entry.name)
    for entry in new:
        entry.rename(target / entry.name)


def refuse_overwrite(output: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Stop if the output is one of the inputs, under any name."""
    if not (Path(output).is_file() or Path(output).is_dir()):
        return
    for source in inputs:
        if source is None or not os.path.exists(source):
            continue
        # These are the files that get read when a lang or data dir is named.
        inside = [Path(source, name) for name in ("text", "words.txt", "G.fst", "G.carpa")]
        if any(os.path.exists(p) and os.path.samefile(p, output) for p in [source, *inside]):
            raise bad_file(output, "the output would overwrite an input", "Choose another name")


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.partial")


@contextmanager
def _reporting(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error})"
        raise bad_file(path, cause, "Check the free space and the permissions") from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
