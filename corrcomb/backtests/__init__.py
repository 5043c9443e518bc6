"""Score, forecast and fit any archive, and say whether correcting helped."""
