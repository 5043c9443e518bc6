"""Corrections: each adds to a forecast the part of its error that can be predicted."""
