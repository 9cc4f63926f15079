"""Decode dirs, and what is made from their lattices."""
