"""The server behind `ecgd station`. Its page is in ../page."""
