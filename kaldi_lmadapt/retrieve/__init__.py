"""The document index, its rankers, and topic terminology."""
