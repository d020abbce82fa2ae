"""The only code that runs a solver: limits, statuses, bounds and Ctrl-C are handled here."""
