"""Give a user's own table back, with the methods' forecasts added."""
