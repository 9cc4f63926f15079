"""The default method's entry in the table, apart so that other methods need not import it all."""

from __future__ import annotations

from kaldi_lmadapt.adapt.method import Method, Task
from kaldi_lmadapt.adapt.result import Adaptation
from kaldi_lmadapt.base.settings import Settings
from kaldi_lmadapt.ngram.model import BackoffModel


def _run(task: Task[BackoffModel], settings: Settings) -> Adaptation:
    from .pipeline import adapt_auto

    return adapt_auto(task)


METHOD = Method(_run, "the best, and tunes itself", protects_general=True, takes_sources=True)
