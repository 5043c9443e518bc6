"""The authors' simulation."""
