"""What `ecgd analyze` makes of a recording: the report, the sheet, the Holter summary, messages and annotations."""
