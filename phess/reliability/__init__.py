"""Adequacy by sequential Monte Carlo: inputs → years → screening → dispatch → indices."""
