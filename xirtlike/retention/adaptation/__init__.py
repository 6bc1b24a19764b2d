"""Fitting pretrained weights to the user's own sample."""
