"""A writer for each format. A file is written whole or not at all."""
