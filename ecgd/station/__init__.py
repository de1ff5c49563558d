"""The other end of the topics: the picture of a ward, which `ecgd watch` and `ecgd station` show, and commands."""
