"""Results as terminal text, CSV, JSON, LaTeX, xlsx, figures and reports."""
