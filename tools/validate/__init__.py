"""Scores `ecgd analyze` against annotated databases, from outside: it reads only the published messages."""
