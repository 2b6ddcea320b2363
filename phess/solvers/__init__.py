"""Solve one scenario, or size storage over all by the extensive form or by hedging."""
