"""Text tables. The header is read by an entry of `exports` where a known program wrote it, and else by `plain`."""
