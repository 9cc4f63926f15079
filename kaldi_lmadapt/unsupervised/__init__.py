"""Adaptation to each recording from its own first-pass lattices."""
