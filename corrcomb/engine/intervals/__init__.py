"""Prediction intervals around any method's forecasts."""
