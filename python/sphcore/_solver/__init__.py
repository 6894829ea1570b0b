"""The Fortran core, and all that feeds and steps it."""
