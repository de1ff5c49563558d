"""What the daemon feeds beside its own topics. Each module here holds one subclass of `output.Output`.

A module for which the settings have a section of the same name is imported only where that says `enabled = true`.
"""
