"""Further LMs and texts, beside the background: which parts of them help, and how much."""
