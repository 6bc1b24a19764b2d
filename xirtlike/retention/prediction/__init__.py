"""From weights and peptide pairs to predicted retention."""
