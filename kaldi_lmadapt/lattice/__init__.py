"""Algorithms on lattices and N-best lists."""
