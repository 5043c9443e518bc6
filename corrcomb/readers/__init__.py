"""Users' tables as archives: `sniffing` finds a table's layout, and `building` follows it."""
