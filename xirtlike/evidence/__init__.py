"""What the spectra show of each match, whichever engine made it."""
