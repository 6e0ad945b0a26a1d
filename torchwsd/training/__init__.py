"""Fitting models: sharding the data, the optimisers, and resuming."""
