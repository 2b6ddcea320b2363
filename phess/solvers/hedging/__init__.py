"""Progressive hedging. This is the one package that knows the inside of mpi-sppy."""
