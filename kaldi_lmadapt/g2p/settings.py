"""Defaults that the command line shares with the API. Importing this loads no numpy."""

DEFAULT_VARIANTS = 2  # Each further guess makes a word easier to confuse with others.
