"""The compiled modules, built from cext/, and their stubs."""
