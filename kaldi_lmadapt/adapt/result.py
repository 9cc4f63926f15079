"""What an adaptation method returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from kaldi_lmadapt.ngram.model import BackoffModel


@dataclass(frozen=True)
class Adaptation:
    """The adapted model, and how it came about.

    `settings` holds what the method chose or reached, `perplexities` its candidates' figures on
    held-out text, and `trace` the objective per in-domain event after each iteration of the fit.
    """

    model: BackoffModel
    method: str
    settings: dict[str, float | str] = field(default_factory=dict)
    perplexities: dict[str, float] = field(default_factory=dict)
    trace: list[float] = field(default_factory=list)
    new_words: list[str] = field(default_factory=list)
