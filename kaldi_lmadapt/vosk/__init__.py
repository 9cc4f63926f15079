"""Vosk model folders: their grammar, their graph and their lexicon."""
