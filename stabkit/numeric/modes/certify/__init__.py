"""Proof of one verdict, in exact and ball arithmetic."""
