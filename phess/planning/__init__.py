"""Size, clean, evaluate, site and bound a plan. `planner.Planner` is the one way in."""
