"""Vocabularies, and sentences from text, Kaldi data dirs and lhotse manifests."""
