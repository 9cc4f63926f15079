"""Errors, kernels, threads and files: what every other package stands on."""
