"""A reader for each format. It returns what the file lists, and tidies nothing."""
