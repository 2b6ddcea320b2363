"""One schema for each result file, used to write it and to read it."""
