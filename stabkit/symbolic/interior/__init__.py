"""The exact structure of the Fourier symbol: its crossings of the edge, Jordan blocks and high frequencies."""
