"""Results for a user's own forecasts. `stem` starts the names of their files."""
