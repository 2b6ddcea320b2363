"""What is asked of a study: a plan, its price, and how it compares."""
