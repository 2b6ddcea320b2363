"""Read and validate a study: its settings, network and input tables."""
