"""Small awkward studies, and the properties that a right plan has on any of them."""
