"""The engine: from one scheme to its verdict and modes. `verdict` has the steps, and `check` is the public call."""
