"""Solve one scenario, or size a plan over all by the extensive form or by hedging."""
