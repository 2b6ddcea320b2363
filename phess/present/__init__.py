"""Result files, the terminal summary and the report."""
