"""The notes on each kind of result, worded from its facts."""
