"""Fitting the network's weights by gradient descent. Only this package runs TensorFlow."""
