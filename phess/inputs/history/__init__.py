"""Read weather and load history as its providers export it."""
