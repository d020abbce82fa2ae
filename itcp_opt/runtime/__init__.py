"""How a run is carried out: its clock and budget, compiled kernels, child processes, progress."""
