"""The plan viewer: one page, with its template, style sheet and scripts beside it."""
