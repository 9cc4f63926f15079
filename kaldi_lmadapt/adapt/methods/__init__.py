"""The other ways to adapt a back-off model to a text."""
