"""From proteins to the peptides that are searched, and their fragment index."""
