"""Turning prose into the kind of tokens that a vocabulary holds."""

from .normalizer import Normalizer
from .segmentation import Scorer

__all__ = ["Normalizer", "Scorer"]
