"""The table of lattice formats. A new one is a module with two functions, and a line here."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import IO, NamedTuple

from . import ark, slf
from .entry import Entry

HEAD_BYTES = 1 << 14


class LatticeFormat(NamedTuple):
    """`recognises` is given a file's first `HEAD_BYTES`, and `entries` the file and its name.

    Both get the bytes decompressed. A file in a folder whose name has one of the `suffixes` is
    taken to be a lattice even if it is not recognised, so that damage to it is reported.
    """

    recognises: Callable[[bytes], bool]
    entries: Callable[[IO[bytes], str], Iterator[Entry]]
    suffixes: tuple[str, ...] = ()


FORMATS = [
    LatticeFormat(slf.recognises, slf.entries, slf.SUFFIXES),
]


def format_of(head: bytes) -> LatticeFormat | None:
    return next((each for each in FORMATS if each.recognises(head)), None)


def entries_in(stream: IO[bytes], head: bytes, name: str) -> Iterator[Entry]:
    """Kaldi's archives have no signature, so they are whatever no format recognises."""
    found = format_of(head)
    return found.entries(stream, name) if found else ark.entries(stream, name)
