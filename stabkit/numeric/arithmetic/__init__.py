"""Numbers with error bounds: balls, their precision, and roots of polynomials. Knows nothing of schemes."""
