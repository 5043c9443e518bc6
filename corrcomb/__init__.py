"""Corrected forecast combinations (Liu and Vasnev, arXiv:2601.09999)."""

__version__ = "0.1.0"
