"""The contour route: the determinant in double precision, followed along the edge of the unstable region."""
