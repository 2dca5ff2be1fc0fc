"""The compiled contour route, for systems of any size and for cells that each have their own interior."""
