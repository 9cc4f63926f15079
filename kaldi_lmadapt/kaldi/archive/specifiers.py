"""Kaldi's rspecifiers and wspecifiers.

kaldiio's parser refuses valid options, and its pipes do not report a failing command, so these
are our own. Only a name inside an explicit ``ark:`` or ``scp:`` specifier can be a pipe.
"""

from __future__ import annotations

import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike, decompressed, open_input
from kaldi_lmadapt.base.files.writing import Sink, open_output

_READING = {"o", "s", "cs", "p", "no", "ns", "ncs", "np", "bg", "t", "b"}
_WRITING = {"t", "b", "f", "nf", "p"}
_PLACE = re.compile(r"(.+):([0-9]{1,15})")


@dataclass(frozen=True)
class Specifier:
    """At least one of `archive` and `script` is set."""

    archive: str | None
    script: str | None
    options: frozenset[str]


def parse_specifier(text: PathLike, *, writing: bool = False) -> Specifier | None:
    """None for anything that is not meant as a specifier, such as a path."""
    head, colon, rest = str(text).partition(":")
    fields = head.split(",")
    kinds = [field for field in fields if field in ("ark", "scp")]
    if not isinstance(text, str) or not colon or not kinds:
        return None
    options = frozenset(fields) - {"ark", "scp"}
    if options <= (_WRITING if writing else _READING) and rest.strip():
        if kinds == ["ark", "scp"] and writing and "," in rest:
            archive, _, script = rest.partition(",")
            return Specifier(archive, script, options)
        if kinds == ["ark"]:
            return Specifier(rest, None, options)
        if kinds == ["scp"]:
            return Specifier(None, rest, options)
    example = "ark:FILE, ark,t:- or ark,scp:FILE,FILE" if writing else "'ark:gunzip -c FILE |'"
    raise bad_file(text, f"not a valid {'w' if writing else 'r'}specifier", f"Write e.g. {example}")


def files_named(text: PathLike, *, writing: bool = False) -> list[PathLike]:
    """The files that a path or a specifier names: no pipes, and nothing that a script lists."""
    specifier = parse_specifier(text, writing=writing)
    if specifier is None:
        return [text]
    # A script that is written to on its own is a list of destinations, and stays as it is.
    script = None if writing and specifier.archive is None else specifier.script
    names = [name.strip() for name in (specifier.archive, script) if name]
    return [file_of(name) for name in names if not (name.startswith("|") or name.endswith("|"))]


def file_of(name: str) -> str:
    """A name without its ``:offset``."""
    return place[1] if (place := _PLACE.fullmatch(name)) else name


@contextmanager
def open_source(name: str) -> Iterator[IO[bytes]]:
    """Open ``file``, ``-``, ``command |`` or ``file:offset``."""
    name = name.strip()
    if name.startswith("|"):
        raise bad_file(name, "this is a pipe for writing", "To read, put the | after the command")
    if not name.endswith("|"):
        place = _PLACE.fullmatch(name)
        with open_input(place[1], int(place[2])) if place else open_input(name) as stream:
            yield stream
        return
    with _command(name[:-1], reading=True) as pipe, decompressed(pipe, name) as stream:
        yield stream


@contextmanager
def open_sink(name: str) -> Iterator[Sink]:
    """Open ``file``, ``-`` or ``| command``."""
    if name.strip().endswith("|"):
        raise bad_file(name, "this is a pipe for reading", "To write, put the | before the command")
    if not name.strip().startswith("|"):
        with open_output(name.strip()) as sink:
            yield sink
        return
    with _command(name.strip()[1:], reading=False) as pipe:
        yield (sink := Sink(pipe))
        sink.finish()


@contextmanager
def _command(command: str, *, reading: bool) -> Iterator[IO[bytes]]:
    if "\0" in command:
        raise LmAdaptError("a pipe's command holds binary data. Check the scp file.")
    ends = (None, subprocess.PIPE) if reading else (subprocess.PIPE, None)
    process = subprocess.Popen(command, shell=True, stdin=ends[0], stdout=ends[1])
    pipe = process.stdout or process.stdin
    assert pipe is not None
    problem = None
    try:
        yield pipe
    except BaseException as error:
        # Bad data or a broken pipe is most likely a failed command's, which is the better message.
        if not isinstance(error, LmAdaptError if reading else BrokenPipeError):
            process.terminate()  # Before its input ends, so that it does not complete an output.
            raise
        problem = error
    finally:
        with suppress(BrokenPipeError):
            pipe.close()
        status = process.wait()
    if isinstance(problem, BrokenPipeError) or status not in (0, -13, 141):
        how = f"failed with status {status}" if status else "stopped reading"
        raise LmAdaptError(f"the command {command.strip()!r} {how}. Run it alone to see why.")
    if problem:
        raise problem
