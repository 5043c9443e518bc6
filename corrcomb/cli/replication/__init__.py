"""Commands on the survey and the paper."""
