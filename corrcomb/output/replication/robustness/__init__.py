"""A robustness study as tables and figures."""
