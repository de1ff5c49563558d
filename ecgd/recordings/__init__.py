"""Reading and writing ECG files, and reports on them."""
