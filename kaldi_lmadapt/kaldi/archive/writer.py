"""Writing lattices to an archive, a script file's places, or both."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator

from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import open_output
from kaldi_lmadapt.lattice.lattice import Lattice

from . import lattice_binary, lattice_text
from .entry import Entry, batches
from .reader import listed_files, read_script
from .specifiers import Specifier, files_named, open_sink, parse_specifier


def target_files(target: PathLike) -> list[PathLike]:
    """The files that `write_lattices` will write, as far as that can be told without a pipe."""
    return files_named(target, writing=True) + listed_files(parse_specifier(target, writing=True))


def write_lattices(
    target: PathLike,
    entries: Iterable[Entry],
    make: Callable[[Entry], Lattice],
    verify: Callable[[], None] = lambda: None,
) -> None:
    """Write a lattice for each entry, to a wspecifier or a file; they are made on threads.

    `verify` runs after the last one, and can still stop an archive from appearing.
    """
    specifier = parse_specifier(target, writing=True)
    text = specifier is not None and "t" in specifier.options
    encode = lattice_text.encode if text else lattice_binary.encode

    def encoded(entry: Entry) -> bytes:
        return record(entry.key, encode(make(entry)))

    if specifier is None or specifier.script is None:
        with open_sink(specifier.archive or "") if specifier else open_output(target) as sink:
            sink.write_each(lambda batch: b"".join(map(encoded, batch)), batches(entries))
            verify()
        return

    def records() -> Iterator[tuple[str, bytes]]:
        yield from ordered_map(lambda entry: (entry.key, encoded(entry)), entries)
        verify()

    write_records(specifier, records())


def record(key: str, content: bytes) -> bytes:
    return key.encode(errors="surrogateescape") + b" " + content


def write_records(specifier: Specifier, records: Iterable[tuple[str, bytes]]) -> None:
    """Write a table of any kind. Each key comes with its `record`."""
    if specifier.script is None:
        with open_sink(specifier.archive or "") as sink:
            sink.write(b"".join(data for _, data in records))
    elif specifier.archive is None:
        _write_apart(specifier.script, records)
    else:
        _write_indexed(specifier.archive, specifier.script, records)


def _write_indexed(archive: str, script: str, records: Iterable[tuple[str, bytes]]) -> None:
    if (
        archive == "-"
        or archive.lstrip().startswith("|")
        or archive.endswith((".gz", ".bz2", ".xz"))
    ):
        raise bad_file(archive, "a script file can only point into a plain file", "Name one")
    if os.path.realpath(archive) == os.path.realpath(script):
        raise bad_file(archive, "the archive and its script are one file", "Name two")
    lines, position = [], 0
    with open_output(archive) as sink:
        for key, data in records:
            lines.append(f"{key} {archive}:{position + data.index(b' ') + 1}")
            sink.write(data)
            position += len(data)
        with open_sink(script) as index:
            index.write("".join(line + "\n" for line in lines).encode(errors="surrogateescape"))


def _write_apart(script: str, records: Iterable[tuple[str, bytes]]) -> None:
    places = dict(read_script(script))
    for key, data in records:
        if key not in places:
            raise bad_file(script, f"there is no line for {key}", "List every utterance")
        with open_sink(places[key]) as sink:
            sink.write(data[data.index(b" ") + 1 :])
