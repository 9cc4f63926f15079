"""The back-off model: counts, smoothing, file formats, queries and mixing."""
