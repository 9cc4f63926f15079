"""Commands that adapt with no in-domain text."""
