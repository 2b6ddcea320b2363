"""Networks of other programs, converted to MATPOWER's tables."""
