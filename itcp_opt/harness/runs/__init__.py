"""Runs as records, for `compare`, `hunt` and studies."""
