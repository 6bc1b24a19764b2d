"""Predicted fragment intensities, and how well a spectrum agrees with them."""
