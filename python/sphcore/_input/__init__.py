"""What users state: grids, conditions and functions of position, and their checks."""
