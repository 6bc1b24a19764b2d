"""The linear model that the network has to beat."""
