"""The one exception that the package raises for bad input."""

from __future__ import annotations

import os


class LmAdaptError(Exception):
    """Input that cannot be used. The message names the file, the cause and a remedy.

    Examples
    --------
    >>> from kaldi_lmadapt import LmAdaptError, text_of, train_lm
    >>> try:
    ...     train_lm(text_of(["a b"]), order=0)
    ... except LmAdaptError as error:
    ...     print(error)
    order must be from 1 to 32, not 0.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.for_commands = str(self)  # A public function rewords the message, but not this.


def bad_file(
    path: str | os.PathLike[str], cause: str, remedy: str, *, line: int | None = None
) -> LmAdaptError:
    """Build the error ``path:line: cause. remedy.``"""
    place = f"{path}:{line}" if line else str(path)
    return LmAdaptError(f"{place}: {cause}. {remedy}.")


def excerpt(data: bytes | str) -> str:
    """Quote a piece of input briefly enough for a message."""
    text = data.decode(errors="replace") if isinstance(data, bytes) else data
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def first_few(items: list[str], most: int = 10) -> str:
    """List the first few of many names."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
