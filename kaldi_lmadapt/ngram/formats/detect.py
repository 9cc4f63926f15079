"""The table of LM formats. Nothing else tells them apart.

To add a format, write a module in this folder with a function ``(path, defects) -> model``, which
will usually feed a `builder.ModelBuilder`, and give it a line in `FORMATS`. A format that needs a
higher layer, as Kaldi's need a lang dir, has its line in `api.models`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name

from kaldi_lmadapt.base.files.reading import PathLike, first_bytes
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import LanguageModel

Reader = Callable[[PathLike, Defects], LanguageModel]

_SIGNATURE_BYTES = 64  # Every signature lies within this many.


@dataclass(frozen=True)
class LmFormat:
    """`signature` is a regular expression for the start of the file, once it is decompressed.

    `checks_sums` says whether `read` notes the histories that do not sum to one, as every reader
    that uses a `ModelBuilder` does.
    """

    name: str
    signature: bytes
    read: Reader
    checks_sums: bool = True


def _reader(name: str) -> Reader:
    """The function ``module:function`` of this folder, which is imported when it is needed."""
    return lambda path, defects: resolve_name(f"{__package__}.{name}")(path, defects)


FORMATS = [
    LmFormat("lmbin", rb"lmadapt\0", _reader("class_lmbin:read_either"), checks_sums=False),
    LmFormat("KenLM", rb"mmap lm http://kheafield", _reader("kenlm_trie:read_kenlm_trie")),
    LmFormat("Sphinx", rb"Trie Language Model", _reader("sphinx_trie:read_sphinx_trie")),
    LmFormat("Sphinx DMP", rb".{4}Darpa Trigram LM", _reader("sphinx_dump:read_sphinx_dump")),
]
# Any text may come before an ARPA's header, so it is what a file with no signature is taken for.
ARPA = LmFormat("ARPA", rb"", _reader("arpa_reader:read_arpa"))


def detect(path: PathLike, further: Sequence[LmFormat] = ()) -> LmFormat:
    """A file's format, among `FORMATS` and `further`. A pipe cannot be tried, and holds an ARPA."""
    start = first_bytes(path, _SIGNATURE_BYTES)
    formats = [*FORMATS, *further]
    return next((each for each in formats if re.match(each.signature, start, re.DOTALL)), ARPA)


def is_binary_name(path: PathLike) -> bool:
    """Whether an output of this name is written in our binary form, and not as an ARPA."""
    return ".lmbin" in Path(path).suffixes
