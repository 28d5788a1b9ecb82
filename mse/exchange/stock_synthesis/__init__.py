"""Reads a Stock Synthesis Report.sso: `sections` finds the tables, and the other modules read them."""
