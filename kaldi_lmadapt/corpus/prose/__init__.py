"""The prose in people's documents, without its markup."""

from .files import prose_lines, read_prose

__all__ = ["prose_lines", "read_prose"]
