"""The shortlist and its scores as TensorFlow operations."""
