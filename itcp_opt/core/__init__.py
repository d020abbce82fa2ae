"""Immutable data that every other package shares. No solver is imported here."""
