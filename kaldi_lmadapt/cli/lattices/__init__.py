"""Commands on lattices and N-best lists."""
