"""Compile a Pyomo model once, and solve it many times with Ipopt in this process."""
