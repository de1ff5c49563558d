"""What `ecgd analyze` makes of a recording: the report, the sheet and the files of messages and annotations."""
