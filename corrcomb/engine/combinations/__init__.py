"""Combinations: each turns an archive into forecasts, and the weights behind them."""
