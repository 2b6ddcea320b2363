"""The sections of the report. Each function gives None where the folder lacks what it needs."""
