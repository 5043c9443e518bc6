"""The paper's tables, their config, and the check against what is printed."""
