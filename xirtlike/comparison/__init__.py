"""Links across replicates, conditions and engines."""
