"""Which peptides, and which pairs of them, are worth scoring in full."""
