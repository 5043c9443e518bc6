"""Weights, factors and accuracy tests. Arrays in, arrays out; no files and no calendar."""
