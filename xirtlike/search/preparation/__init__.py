"""From a spectrum to the neutral masses that are searched."""
