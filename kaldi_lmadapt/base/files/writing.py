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
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from isal import isal_zlib

from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file

from .reading import PathLike

_Item = TypeVar("_Item")
_Data = bytes | memoryview

_KEPT_IN_CACHE, _CACHED_AT_ONCE = 1 << 28, 1 << 25  # Bytes of an output.
_RENAME = "Choose another name"
# What gets read when a data, dict, lang, decode or N-best dir is named.
_READ_IN_A_DIR = (
    *("text", "segments"),
    *("words.txt", "oov.*", "G.fst", "G.carpa"),
    *("Gr.fst", "graph/Gr.fst", "graph/words.txt", "rescore/G.*"),
    *("lexicon*.txt", "phones/align_lexicon.txt"),
    *("lat.*.gz", "num_jobs"),
    *(name + suffix for name in ("words", "lm_cost", "ac_cost", "ali") for suffix in ("", ".gz")),
)


class Sink:
    """Takes blocks of bytes, and compresses them as the file name's suffix asks.

    Gzip blocks are deflated independently, on threads, and joined into one gzip member with no
    time stamp.
    """

    def __init__(self, stream: IO[bytes], suffix: str = "") -> None:
        self._stream, self._gzip = stream, suffix == ".gz"
        codecs = {".bz2": bz2.BZ2Compressor, ".xz": lzma.LZMACompressor}
        self._codec: Any = codecs[suffix]() if suffix in codecs else None
        self._crc = self._size = self._newly_cached = 0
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
            self._newly_cached += len(data)
            if self._newly_cached >= _CACHED_AT_ONCE:
                self._release_cache()

    def _release_cache(self) -> None:
        """Send a large file to disk as it grows, so that the same pages of cache serve again."""
        self._newly_cached = 0
        with suppress(OSError, AttributeError):  # A pipe, or a system without the call.
            os.posix_fadvise(self._stream.fileno(), _KEPT_IN_CACHE, 0, os.POSIX_FADV_DONTNEED)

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
    target = Path(os.path.realpath(path))
    if os.path.isdir(target) or str(path).endswith("/"):
        raise bad_file(path, "the output is a directory", "Name a file")
    device = os.path.exists(path) and not os.path.isfile(path)
    with _reporting(path), nullcontext(Path(path)) if device else _scratch_for(target) as scratch:
        with open(scratch, "wb") as stream:
            yield (sink := Sink(stream, Path(path).suffix))
            sink.finish()
            if not device:
                os.fsync(stream.fileno())  # Or a crash could leave the new name on an empty file.
        if not device:
            os.replace(scratch, target)


def write_lines(path: PathLike, lines: Iterable[str]) -> None:
    """Write a small text file."""
    with open_output(path) as sink:
        sink.write(encoded_lines(lines))


def encoded_lines(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode(errors="surrogateescape")


@contextmanager
def output_dir(
    path: PathLike,
    *,
    marker: str,
    stale: Sequence[str] = (),
    derived: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
) -> Iterator[Path]:
    """Fill a hidden directory, and move its contents to `path` when complete.

    If `path` exists, entries that match a `stale` pattern or have a new namesake are replaced,
    and the others are kept. What matches `derived` goes too, but only from a directory with
    stale entries, since elsewhere those names mean something else. None of the `inputs` is ever
    replaced. The file `marker`, without which the directory is unusable, leaves first and arrives
    last, so that a mixture of old and new never looks whole.
    """
    if str(path) in ("", "-"):
        raise bad_file(repr(str(path)), "the output should be a directory", "Name one")
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isdir(target):
        raise bad_file(path, "the output should be a directory, but is a file", "Choose another")
    place = target / "new" if os.path.exists(target) else target
    with _reporting(path), _scratch_for(place) as scratch:
        scratch.mkdir()
        try:
            yield scratch
        except LmAdaptError as error:  # Name a file as the user will know it.
            raise LmAdaptError(error.for_commands.replace(str(scratch), str(Path(path)))) from None
        _sync_files(scratch)
        with _uninterrupted():
            if target.exists():
                old = _matching(target, stale)
                old += _matching(target, derived) if old else []
                _merge(scratch, target, marker, old, inputs)
            else:
                scratch.rename(target)


def _sync_files(folder: Path) -> None:
    """Put a folder's files on disk, including those that were copied into it."""
    for path in folder.rglob("*"):
        if path.is_file() and not path.is_symlink():
            # Windows syncs only what is open for writing; elsewhere a read-only copy can be too.
            with open(path, "rb+" if os.access(path, os.W_OK) else "rb") as stream:
                if stream.writable() or os.name == "posix":
                    os.fsync(stream.fileno())


def _matching(folder: Path, patterns: Sequence[str]) -> list[Path]:
    return [entry for pattern in patterns for entry in folder.glob(pattern)]


def _merge(
    scratch: Path, target: Path, marker: str, stale: list[Path], inputs: Iterable[PathLike]
) -> None:
    new = sorted(scratch.iterdir(), key=lambda entry: entry.name == marker)
    old = [target / marker, *(target / entry.name for entry in new), *stale]
    refuse_removal(target, old, inputs)
    (trash := scratch / ".old").mkdir()
    for entry in old:
        if os.path.lexists(entry):
            entry.rename(trash / entry.name)
    for entry in new:
        entry.rename(target / entry.name)


def refuse_removal(folder: PathLike, entries: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    """Stop if an input is, or lies in, one of the entries of a folder that are to be replaced."""
    replaced = {Path(os.path.realpath(folder), entry.name) for entry in entries}
    for source in inputs:
        real = Path(os.path.realpath(source))
        named = Path(os.path.realpath(Path(source).parent), Path(source).name)  # It may be a link.
        if not replaced.isdisjoint([named, real, *real.parents]):
            raise bad_file(folder, f"the output would overwrite the input {source}", _RENAME)


def refuse_overwrite(output: PathLike, inputs: Iterable[PathLike | None]) -> None:
    """Stop if the output is one of the inputs, under any name."""
    if not (os.path.isfile(output) or os.path.isdir(output)):
        return
    for source in inputs:
        if source is None or not os.path.exists(source):
            continue
        inside = _matching(Path(source), _READ_IN_A_DIR) if os.path.isdir(source) else []
        if any(os.path.exists(p) and os.path.samefile(p, output) for p in [source, *inside]):
            raise bad_file(output, "the output would overwrite an input", _RENAME)


def refuse_same_outputs(paths: Iterable[PathLike | None]) -> None:
    """Stop if two outputs are one place, under any names. Devices such as /dev/null may repeat."""
    seen: dict[object, PathLike] = {}
    for path in paths:
        if path is None or (place := _identity(path)) is None:
            continue
        if place in seen:
            other = "another output" if str(seen[place]) == str(path) else f"{seen[place]}"
            cause = f"two outputs have one name: this is the same place as {other}"
            raise bad_file(path, cause, "Give each output its own name")
        seen[place] = path


def _identity(path: PathLike) -> object:
    """What all the names of an output have in common, or None for a device."""
    if str(path) == "-":
        return "-"
    if not os.path.exists(path):
        return os.path.normcase(os.path.realpath(path))
    if not (os.path.isfile(path) or os.path.isdir(path)):
        return None
    status = os.stat(path)
    return status.st_dev, status.st_ino


@contextmanager
def _scratch_for(target: Path) -> Iterator[Path]:
    """A hidden name beside the target. What is left under it afterwards is removed."""
    scratch = target.with_name(f".{target.name[:48]}.{secrets.token_hex(4)}.partial")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            scratch.unlink()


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
    if not hasattr(signal, "pthread_sigmask"):  # Windows cannot hold signals back.
        yield
        return
    stops = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
