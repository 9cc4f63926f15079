"""Changing a large model without holding two of it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index

from .model import BackoffModel
from .trie import Trie
from .trie_sets import union


@dataclass(eq=False)
class ModelSlot:
    """Holds a model for several functions, which must not keep a reference of their own.

    A model never changes, so a step such as `cover` makes a new one. The old one's arrays are then
    freed as their successors are made, unless the user still has it.
    """

    model: BackoffModel

    def cover(self, other: Trie) -> Index:
        """Add the nodes of a trie, which changes no probability. Returns their places."""
        trie, own, places = union(self.model.trie, other)
        if len(trie) > len(self.model.trie):
            self.model = replace(self.model, trie=trie)  # The old trie goes first.
            self.model = self.model.on(trie, own)
        return places.astype(np.int64)

    def take(self) -> BackoffModel:
        """Hand the model on, and leave the slot empty."""
        model = self.model
        del self.model
        return model
