"""How well peptides explain a spectrum, and where they are linked."""
