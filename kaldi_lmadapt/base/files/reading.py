"""Opening input: compression is known by content, and text comes as blocks of whole lines."""

from __future__ import annotations

import bz2
import codecs
import io
import logging
import lzma
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from isal import igzip, isal_zlib

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, excerpt

from .characters import BLANKS, TOKEN_SAMPLE, holds_tokens, with_plain_spaces, without_colours

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]

BLOCK_BYTES = 1 << 21
MAX_LINE_BYTES = 1 << 28
ZIP_MAGIC = b"PK\x03\x04"

_SMALL_BYTES = 1 << 19
_DAMAGE: tuple[Any, ...] = (EOFError, OSError, isal_zlib.error, lzma.LZMAError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The first file in the zip archive that an office document is.
_OFFICE_PARTS = re.compile(rb"\[Content_Types\]\.xml|_rels/|docProps/|word/|xl/|mimetype")
_NO_DOCUMENT = "Documents are read only as texts, and not from a pipe; save it as plain text or CSV"
_CONTROLS_TO_SPACES = bytes(
    32 if byte < 32 and byte not in b"\t\n" else byte for byte in range(256)
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


class _Replay(io.RawIOBase):
    """A stream with its first bytes put back, for pipes, which cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._head:
            return self._rest.readinto(buffer)  # type: ignore[attr-defined]
        size = min(len(buffer), len(self._head))
        buffer[:size], self._head = self._head[:size], self._head[size:]
        return size


@contextmanager
def decompressed(raw: IO[bytes], name: PathLike) -> Iterator[IO[bytes]]:
    """Undo gzip, bzip2 or xz if the stream holds one, and report damage as bad input."""
    head = raw.read(10)
    stream: Any = io.BufferedReader(_Replay(head, raw))
    if head.startswith(b"\x1f\x8b"):
        stream = igzip.open(stream)  # type: ignore[no-untyped-call]
    elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", head):
        stream = bz2.open(stream)  # noqa: SIM115
    elif head.startswith(b"\xfd7zXZ"):
        stream = lzma.open(stream)  # noqa: SIM115
    elif head.startswith(ZIP_MAGIC) and _OFFICE_PARTS.search(raw.read(100)):
        cause = "this is an office document or e-book, such as .docx, .xlsx, .odt or .epub"
        raise bad_file(name, cause, _NO_DOCUMENT)
    elif head.startswith((ZIP_MAGIC, b"\x28\xb5\x2f\xfd")):
        raise bad_file(name, "this is a zip or zstd archive", "Unpack it first")
    try:
        yield stream
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise
        cause = f"the compressed data is truncated or damaged ({error})"
        raise bad_file(name, cause, "Copy or make the file again") from None


@contextmanager
def open_input(path: PathLike, offset: int = 0) -> Iterator[IO[bytes]]:
    """Open a file, or standard input for ``-``, decompressed."""
    with ExitStack() as stack:
        raw: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(_open(path))
        if offset:
            raw.seek(offset)
        yield stack.enter_context(decompressed(raw, path))


def _open(path: PathLike) -> IO[bytes]:
    try:
        return open(path, "rb")
    except IsADirectoryError:
        raise bad_file(path, "expected a file, found a directory", "Name a file in it") from None
    except OSError as error:
        raise bad_file(path, f"cannot be read ({error.strerror})", "Check the path") from None


def first_bytes(path: PathLike, size: int) -> bytes:
    """The start of a regular file, decompressed; nothing for a pipe, which that would consume."""
    if str(path) == "-" or not os.path.isfile(path):
        return b""
    with _open(path) as raw:
        if raw.read(len(ZIP_MAGIC)) == ZIP_MAGIC:  # It may be an office document, which is a text.
            return (ZIP_MAGIC + raw.read(size))[:size]
    with open_input(path) as stream:
        return stream.read(size)


def line_blocks(
    path: PathLike,
    encoding: str | None = None,
    *,
    unended: Callable[[], None] = lambda: None,
    small: bool = False,
) -> Iterator[bytes]:
    """Yield blocks of lines that each end in a bare newline.

    UTF-16 and UTF-32, or the given encoding, become UTF-8. Other bytes pass unchanged. `unended`
    is called if the last line had to be given its newline. A `small` block stays in a core's
    cache together with what is parsed from it.
    """
    pending, first = b"", True
    for chunk in _chunks(path, encoding, min(BLOCK_BYTES, _SMALL_BYTES) if small else BLOCK_BYTES):
        if first:
            chunk, first = chunk.removeprefix(codecs.BOM_UTF8), False
        # The last two carriage returns may be the start of a line end.
        cut = max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -2)) + 1
        if cut:
            yield _bare_newlines(b"".join([pending, memoryview(chunk)[:cut]]))
            pending = chunk[cut:]
        else:
            pending += chunk
            if len(pending) > MAX_LINE_BYTES:
                cause = f"a line is longer than {MAX_LINE_BYTES >> 20} MiB"
                raise bad_file(path, cause, "Check that it is text, and break the line")
    if pending := pending.rstrip(b"\x1a"):  # DOS editors end a file with Ctrl-Z.
        if not pending.endswith(b"\r"):
            unended()
        yield _bare_newlines(pending + b"\n")


def _bare_newlines(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _chunks(path: PathLike, encoding: str | None, size: int) -> Iterator[bytes]:
    with open_input(path) as stream:
        chunk = stream.read(size)
        encoding = None if chunk.startswith(codecs.BOM_UTF8) else _wide_encoding(chunk) or encoding
        try:
            "".encode(encoding or "utf-8")  # Refuses codecs such as hex, which are not for text.
            decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
            while chunk:
                yield decoder.decode(chunk).encode() if decoder else chunk
                chunk = stream.read(size)
            if decoder:
                decoder.decode(b"", True)
        except LookupError:
            raise LmAdaptError(f"unknown encoding {encoding!r}. Try cp1251 or gbk.") from None
        except UnicodeError as error:
            cause = f"the text is not valid {encoding} ({error})"
            raise bad_file(path, cause, "Save it as UTF-8") from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd and odd:
        return "utf-16-be"
    return None


def decode_legacy(data: bytes) -> str:
    """Read bytes as UTF-8 if they are that, or else as Windows-1252."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def _decode_mixed(line: bytes) -> str:
    """Word by word, so that one stray byte does not garble the UTF-8 beside it."""
    return line.decode() if line.isascii() else " ".join(map(decode_legacy, line.split(b" ")))


def typed_blocks(
    path: PathLike, encoding: str | None = None, *, tokens: bool = False
) -> Iterator[bytes]:
    """Like `line_blocks` for a file that a person typed: valid UTF-8, with plain spaces.

    With `tokens`, a file of subword tokens keeps those that are odd spaces or invisible.
    """
    warned = False
    for number, block in enumerate(line_blocks(path, encoding)):
        if number == 0 and block.startswith((b"{\\rtf", b"%PDF-")):
            raise bad_file(path, "this is an RTF or PDF document", _NO_DOCUMENT)
        if number == 0:
            tokens = tokens and holds_tokens(block[:TOKEN_SAMPLE].decode(errors="replace"))
        block = without_colours(block)
        if number == 0 and len(_CONTROL.findall(block[:1000])) > 8:
            raise bad_file(path, "expected text, found binary data", "Check the argument order")
        if (at := block.find(b"\0")) >= 0:
            before = excerpt(block[block.rfind(b"\n", 0, at) + 1 : at][-40:])
            cause = f"expected text, found binary data: a NUL byte after {before}"
            raise bad_file(path, cause, "If this is the right file, remove them: tr -d '\\0'")
        if not block.isascii():
            try:
                text = block.decode()
            except UnicodeDecodeError:
                text = "\n".join(map(_decode_mixed, block.split(b"\n")))
                if not warned:
                    log.warning(
                        "%s is not UTF-8; reading it as Windows-1252. If it is in "
                        "another encoding, use --encoding or convert it",
                        path,
                    )
                    warned = True
            block = with_plain_spaces(text, keep_tokens=tokens).encode()
        yield block


def text_lines(
    path: PathLike, encoding: str | None = None, *, tokens: bool = False
) -> Iterator[tuple[int, str]]:
    """Yield the number and the stripped text of each line that is not blank."""
    lines = enumerate(lines_of(typed_blocks(path, encoding, tokens=tokens)), 1)
    return ((number, text) for number, line in lines if (text := line.strip(BLANKS)))


def lines_of(blocks: Iterable[bytes]) -> Iterator[str]:
    """Every line of `typed_blocks`, with control characters as spaces."""
    for block in blocks:
        yield from block.translate(_CONTROLS_TO_SPACES).decode().split("\n")[:-1]
