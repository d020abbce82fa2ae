"""A store as a page of findings, with the same tables and figures as files."""
