"""Options and output that several commands share."""

from __future__ import annotations

import functools
import logging
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from kaldi_lmadapt.corpus.options import TEXT_FORMATS, TOKEN_SPELLINGS, TextOptions

log = logging.getLogger(__name__)

Command = Callable[..., None]


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """Numbers with commas between them; whole numbers may have hyphens instead."""

    def __init__(self, kind: type[int] | type[float]) -> None:
        self._kind = kind
        self.name = "N,N" if kind is int else "X,X"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            numbers = tuple(map(self._kind, re.split("[-,]" if self._kind is int else ",", value)))
            if all(map(math.isfinite, numbers)):
                return numbers
        except (ValueError, OverflowError):
            pass
        example = "2-2-2" if self._kind is int else "0.3,0.7"
        raise click.BadParameter(f"expected numbers such as {example}", ctx, param)


def _set_jobs(ctx: click.Context, param: click.Parameter, value: int | None) -> None:
    from kaldi_lmadapt.base.compute.threads import set_jobs

    set_jobs(value)


def _size(ctx: click.Context, param: click.Parameter, value: str | None) -> int | None:
    if value is None:
        return None
    if not (found := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([MGT])(I?B)?", value.upper())):
        raise click.BadParameter("expected a size such as 500M or 2G")
    return int(float(found[1]) * 1024 ** (2 + "MGT".index(found[2])))


def _slots(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> dict[str, list[Path]]:
    slots: dict[str, list[Path]] = {}
    for name, _, path in (value.partition("=") for value in values):
        if not name or not path:
            raise click.BadParameter("expected a name and a file, as in room=rooms.txt")
        slots.setdefault(name.strip("{}<>$"), []).append(Path(path).expanduser())
    return slots


def slot_files(settings: dict[str, Any]) -> tuple[str, ...]:
    return tuple(str(path) for paths in settings["slots"].values() for path in paths)


def repeatable(
    *names: str, metavar: str, help: str, **settings: Any
) -> Callable[[Command], Command]:
    """An option whose values add up. The command gets them as a tuple, or None if there is none."""
    return click.option(
        *names,
        multiple=True,
        metavar=metavar,
        callback=lambda ctx, param, values: values or None,
        help=f"{help} May be repeated.",
        **settings,
    )


memory = click.option(
    "--memory",
    metavar="SIZE",
    callback=_size,
    help="Keep within this much memory, such as 500M or 2G, by spilling to $TMPDIR.",
)
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1),
    expose_value=False,
    callback=_set_jobs,
    help="Threads. The output does not depend on it.  [default: the cores, at most 8]",
)
output_lm = click.option(
    "-o",
    "--output",
    required=True,
    metavar="LM",
    help="The LM to write: ARPA, compressed for .gz, .bz2 or .xz, or binary for .lmbin.",
)
output_text = click.option("-o", "--output", default="-", metavar="FILE", help="Where to write.")
vocab = click.option(
    "--vocab", metavar="FILE", help="A word list or words.txt; other words count as unknown."
)
dev = repeatable("--dev", metavar="TEXT", help="Held-out in-domain text to tune on.")
also = click.option(
    "--also",
    multiple=True,
    metavar="SOURCE",
    help="A further LM or text that may be near the domain. It counts as far as it helps. "
    "May be repeated.",
)
remove = repeatable(
    "--remove",
    metavar="FILE",
    help="Words to take out, one a line, so that the recogniser picks the next best word.",
    type=click.Path(path_type=Path),  # In Python, a list of strings is of words.
)
slot = click.option(
    "--slot",
    "slots",
    multiple=True,
    metavar="NAME=FILE",
    callback=_slots,
    help="The values of a slot of the templates, one a line, each with an optional weight (1). "
    "May be repeated.",
)
max_ngrams = click.option(
    "--max-ngrams", type=click.IntRange(1), metavar="N", help="Prune to this many n-grams in all."
)
general = click.option(
    "--general",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="The share of speech that will be general, and not like TEXT.  "
    "[default: with little text and no --dev, enough to protect it; otherwise 0]",
)
summary = click.option(
    "--summary", metavar="FILE", help="Write what was chosen and reached here, as JSON."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
ORDERS = click.IntRange(1, 32)
order = functools.partial(click.option, "--order", type=ORDERS, metavar="N")


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """One decorator for several, in the order given."""
    return lambda command: functools.reduce(
        lambda inner, d: d(inner), reversed(decorators), command
    )


def example(*commands: str) -> str:
    """The end of a command's help."""
    return "Example:\n\n\b\n" + "\n".join(f"  lmadapt {command}" for command in commands)


def own_pronunciations(name: str) -> Callable[[Command], Command]:
    return click.option(
        "--lexicon",
        name,
        metavar="FILE",
        help="Your own pronunciations: lines of 'word PHONE PHONE', or "
        "'word = words it sounds like'.",
    )


_READING = {
    "format": click.option(
        "--text-format",
        "format",
        type=click.Choice(TEXT_FORMATS),
        default=TextOptions.format,
        help="The kind of every text.",
    ),
    "encoding": click.option(
        "--encoding", help="Of every text, if not UTF-8, UTF-16 or Windows-1252."
    ),
    "normalize": click.option(
        "--normalize",
        is_flag=True,
        help="Give prose the LM's letter case, drop punctuation and spell out numbers.",
    ),
    "language": click.option(
        "--language",
        default=TextOptions.language,
        help="For numbers, letter case and lemmas: a code such as de or pt_BR, or auto to "
        "tell it from the LM's words.",
    ),
    "allow_oov": click.option(
        "--allow-oov", is_flag=True, help="Accept text that does not match the LM's words."
    ),
    "tokens": click.option(
        "--tokens",
        metavar="MODEL",
        help="For a subword LM: split the text with this SentencePiece model or Hugging Face "
        "tokenizer.",
    ),
    "token_spelling": click.option(
        "--token-spelling",
        type=click.Choice(TOKEN_SPELLINGS),
        default=TextOptions.token_spelling,
        help="How that LM writes a token: as its piece (icefall), as NeMo does, or as its id.",
    ),
}


def reading_options(*names: str) -> Callable[[Command], Command]:
    """Add the options for these fields of `TextOptions`; the command gets them as `reading`."""

    def add(command: Command) -> Command:
        @stacked(*(_READING[name] for name in names))
        @functools.wraps(command)
        def wrapper(**options: Any) -> None:
            if "tokens" in names and options["tokens"] is None:
                warn_ignored("without --tokens", "token_spelling")
            reading = TextOptions(**{name: options.pop(name) for name in names})
            command(reading=reading, **options)

        return wrapper

    return add


text_options = reading_options("format", "encoding", "normalize", "language", "allow_oov")
text_or_token_options = reading_options(*_READING)
prose_options = reading_options("format", "encoding", "language", "allow_oov")


def warn_ignored(reason: str, *names: str) -> None:
    """Warn of each of these options, named as the command's function gets them, that was given."""
    ctx = click.get_current_context()
    for param in ctx.command.params:
        source = ctx.get_parameter_source(param.name or "")
        if param.name in names and source is click.core.ParameterSource.COMMANDLINE:
            log.warning("%s is ignored %s", max(param.opts, key=len), reason)


def protect(output: str | None, *inputs: str | tuple[str, ...] | None) -> None:
    """Refuse, before any work, an output that is one of the inputs."""
    from kaldi_lmadapt.base.files.writing import refuse_overwrite

    if output is not None:
        groups = (each if isinstance(each, tuple) else [each] for each in inputs)
        refuse_overwrite(output, (path for group in groups for path in group))


def print_table(rows: Sequence[Sequence[object]], *, err: bool = False) -> None:
    """Print columns: the first aligned left, the others right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        right = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        click.echo("  ".join([first.ljust(widths[0]), *right]).rstrip(), err=err)
