"""What every package needs: errors, array types, the ranks and files."""
