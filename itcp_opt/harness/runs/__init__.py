"""Runs as records, for `compare`, `hunt` and studies.

`execution` hands a `Run` to the runner of `planning` and sums up what came of it in a `Record`.
`scores` holds records against each other, for their gaps and the cross-checks.
"""
