"""The scenario subproblem, written once in Pyomo. docs/model.md has the equations."""
