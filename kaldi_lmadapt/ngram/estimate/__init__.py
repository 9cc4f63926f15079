"""Smoothing counts into a model."""
