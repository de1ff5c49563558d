"""The settings: their declarations, a file a section, and how they are read."""
