"""Combine and correct forecasts that are given as quantiles."""
