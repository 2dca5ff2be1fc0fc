"""Text to linear forms in the unknowns, and back to typeset text. Text is parsed and never evaluated."""
