"""A primal-dual Newton method for many problems of one shape. docs/newton.md describes it."""
