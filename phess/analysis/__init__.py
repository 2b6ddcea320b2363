"""Questions about a plan: against simpler plans, on other days, and at other prices."""
