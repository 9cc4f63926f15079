"""Spelling to sound, learned from a lexicon. `pronouncer.Pronouncer` is the way in."""
