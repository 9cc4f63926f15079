"""The exponential model over a back-off model, and fitting its weights."""
