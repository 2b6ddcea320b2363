"""Make the scenarios of a study."""
