"""Formulas for people to read: derivations, closed forms and modified equations."""
