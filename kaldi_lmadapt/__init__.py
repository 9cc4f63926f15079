"""Language model adaptation for Kaldi.

The names in ``__all__`` are the public interface; every submodule is private. They are imported
on first use, so that the command line starts quickly.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.adaptation import adapt_lm
    from .api.decoding import compile_lm, perplexity, rescore_lattices
    from .api.estimation import maxent_lm, train_lm
    from .api.nbest import draw_nbest, rescore_nbest
    from .api.reshaping import first_pass_lm, mix_lms, prune_lm
    from .api.scoring import score_decodes
    from .api.storage import check_lm, load_lm, save_lm
    from .api.unsupervised import self_adapt
    from .base.errors import LmAdaptError
    from .corpus.options import TextOptions
    from .corpus.text import text_of

__version__ = "0.1.0"

__all__ = [
    "LmAdaptError",
    "TextOptions",
    "adapt_lm",
    "check_lm",
    "compile_lm",
    "draw_nbest",
    "first_pass_lm",
    "load_lm",
    "maxent_lm",
    "mix_lms",
    "perplexity",
    "prune_lm",
    "rescore_lattices",
    "rescore_nbest",
    "save_lm",
    "score_decodes",
    "self_adapt",
    "text_of",
    "train_lm",
]

_MODULES = {
    "api.adaptation": ("adapt_lm",),
    "api.decoding": ("compile_lm", "perplexity", "rescore_lattices"),
    "api.estimation": ("maxent_lm", "train_lm"),
    "api.reshaping": ("first_pass_lm", "mix_lms", "prune_lm"),
    "api.nbest": ("draw_nbest", "rescore_nbest"),
    "api.unsupervised": ("self_adapt",),
    "api.scoring": ("score_decodes",),
    "api.storage": ("check_lm", "load_lm", "save_lm"),
    "base.errors": ("LmAdaptError",),
    "corpus.options": ("TextOptions",),
    "corpus.text": ("text_of",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
