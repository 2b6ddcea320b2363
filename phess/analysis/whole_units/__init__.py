"""A plan's saving with each committed unit fully on or off. See docs/internals/whole-units.md."""
