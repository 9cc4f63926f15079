"""The defaults and choices of training. ``--help`` imports this module."""

DEFAULT_ORDER = 3
SMOOTHINGS = ("kneser-ney", "katz", "witten-bell", "witten-bell-backoff")  # The default first.
AUTO_ORDER = "auto"
