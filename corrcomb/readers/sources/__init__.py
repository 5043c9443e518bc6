"""From bytes, folders and frames to a table of cells."""
