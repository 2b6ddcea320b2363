"""Read and validate the user's files. `load.load_study` is on top."""
