"""The exact determinant: a basis of the decaying solutions, its eliminant, and what it must be at infinity."""
