"""Batch jobs for Slurm and PBS."""
