"""Commands that make and check models."""
