"""The HCLr.fst of a Vosk model: its lexicon, and the same graph with more words."""

from .hmm_graph import CannotAddWords
from .word_graph import ExtendedGraph, WordGraph, read_graph

__all__ = ["CannotAddWords", "ExtendedGraph", "WordGraph", "read_graph"]
