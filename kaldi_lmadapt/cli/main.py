"""The command group, logging, and turning errors into one message."""

from __future__ import annotations

import logging
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from kaldi_lmadapt import __version__
from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.startup import start_command
from kaldi_lmadapt.cli.repeats import overridden_options

# Each task has a heading in --help and a sub-package. A command's module there is its name,
# with "_" for "-".
TASKS = {
    "vosk": ("Customise a Vosk model", ("customize", "pronounce")),
    "adapt": ("Adapt an LM to text", ("adapt", "normalize", "first-pass", "maxent")),
    "self_adapt": ("Adapt with no in-domain text", ("self-adapt", "index", "retrieve")),
    "models": ("Make and check LMs", ("train", "mix", "prune", "check", "convert")),
    "lattices": (
        "Work on lattices and N-best lists",
        ("rescore", "nbest", "rescore-nbest", "ctm", "counts", "head"),
    ),
    "evaluate": ("Measure", ("transcribe", "score", "ppl", "report")),
    "recipe": (
        "Serve a Kaldi or k2 recipe",
        (
            "compile",
            "graph",
            "ctc-graph",
            "new-words",
            "extend-dict",
            "extend-lang",
            "prepare",
            "install-scripts",
        ),
    ),
}
COMMANDS = {name: task for task, (_, names) in TASKS.items() for name in names}
_OVERRIDDEN = "lmadapt.overridden"  # A key of the context: warnings wait until logging is set up.


class _Commands(click.Group):
    """Imports a command's module only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _command(cmd_name) if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        ctx.meta[_OVERRIDDEN] = overridden_options(command, rest) if command else []
        return name, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in TASKS.values():
            rows = [(name, _command(name).get_short_help_str(formatter.width)) for name in names]
            with formatter.section(heading):
                formatter.write_dl(rows)


def _command(name: str) -> click.Command:
    return import_module(f"{__package__}.{COMMANDS[name]}.{name.replace('-', '_')}").command


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = "warning: " if record.levelno >= logging.WARNING else ""
        return f"lmadapt: {level}{record.getMessage()}"


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True}
)
@click.version_option(__version__, prog_name="lmadapt")
@click.option("-q", "--quiet", is_flag=True, help="Log warnings only.")
def lmadapt(quiet: bool) -> None:
    """Adapt a speech recogniser's n-gram language model (LM) to your domain."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logger = logging.getLogger("kaldi_lmadapt")
    logger.handlers = [handler]
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    for flags in click.get_current_context().meta.get(_OVERRIDDEN, ()):
        logger.warning("%s is given more than once, and only the last one counts", flags)


def main() -> None:
    start_command()
    stops = ("SIGINT", "SIGTERM", "SIGHUP")  # Windows lacks the last.
    for number in (getattr(signal, name) for name in stops if hasattr(signal, name)):
        if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
            signal.signal(number, lambda caught, _: sys.exit(128 + caught))  # Unwind, to clean up.
    sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")  # type: ignore[union-attr]
    try:
        lmadapt(prog_name="lmadapt")
    except LmAdaptError as error:
        _fail(error.for_commands)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(
            f"{place}{error.strerror or error}. Check the path, its permissions and the free space."
        )
    except MemoryError:
        from kaldi_lmadapt.base.memory import address_limit

        if address_limit() is not None:
            _fail("out of memory. Raise ulimit -v, under which --memory cannot work.")
        _fail("out of memory, or of scratch disk. Add --memory, or set TMPDIR to a larger disk.")


def _fail(message: str) -> NoReturn:
    click.echo(f"lmadapt: error: {message}", err=True)
    sys.exit(1)
