"""Turning prose into the kind of tokens that a vocabulary holds."""

from .language import guess_language
from .normalizer import Normalizer
from .segmentation import Scorer
from .written_forms import WrittenForms

__all__ = ["Normalizer", "Scorer", "WrittenForms", "guess_language"]
