"""Fitting the network's weights by gradient descent, in TensorFlow."""
