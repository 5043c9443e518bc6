"""What could be had on the survey in real time: the audit and the frozen rule."""
