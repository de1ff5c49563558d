"""The processes behind `ecgd demo`."""
