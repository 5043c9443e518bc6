"""Outcomes that come as the rows of a ledger. docs/ledgers.md gives the rules in words."""
