"""From a table and its layout to an archive. Nothing here guesses."""
