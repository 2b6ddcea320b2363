"""A primal-dual interior-point method for many problems of one shape: docs/internals/newton.md."""
