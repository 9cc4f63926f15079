"""Command-line options made from a class of settings."""

from __future__ import annotations

import typing
from collections.abc import Callable, Sequence
from typing import Any

import click

from kaldi_lmadapt.base.settings import Settings, flag_of

from .options import Numbers


def options_of(settings: type[Settings], prefix: str = "") -> list[click.Option]:
    """An option for each field. One that is not given has the value None."""
    hints, options = typing.get_type_hints(settings), []
    for name, description in settings.descriptions().items():
        default, flag = getattr(settings, name), flag_of(name)
        notes = [] if default is None else [f"default: {_shown(default)}"]
        if description.published != default:
            notes.append(f"as published: {_shown(description.published)}")
        text = prefix + description.help + (f"  [{'; '.join(notes)}]" if notes else "")
        kind = click.Choice(description.choices) if description.choices else _kind(hints[name])
        flags = f"{flag}/--no-{flag[2:]}" if kind is bool else flag
        options.append(
            click.Option([flags], type=kind, default=None, help=text, metavar=description.metavar)
        )
    return options


def with_options_of(settings: type[Settings]) -> Callable[[click.Command], click.Command]:
    """A decorator, to go above ``click.command``, that adds ``--as-published`` and the fields."""

    def add(command: click.Command) -> click.Command:
        published = click.Option(
            ["--as-published"],
            is_flag=True,
            help="Use the choices of the method's paper, but for the options that are given.",
        )
        command.params += [published, *options_of(settings)]
        return command

    return add


def _kind(hint: Any) -> Any:
    """The type that click needs for a hint such as ``float | None`` or ``Sequence[int]``."""
    inner = typing.get_args(hint)
    if typing.get_origin(hint) in (tuple, Sequence):
        return Numbers(inner[0])
    if inner:
        return _kind(inner[0])
    return hint if hint in (bool, int, float) else str


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
