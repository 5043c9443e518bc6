"""From cells to numbers and periods, in each way that they can be read."""
