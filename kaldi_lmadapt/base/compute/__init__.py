"""Compiled loops, threads and array helpers."""
