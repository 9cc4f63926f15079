"""Commands that customise a Vosk model."""
