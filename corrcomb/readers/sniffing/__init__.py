"""From a table and what the user said to a layout. Every guess about roles is made here."""
