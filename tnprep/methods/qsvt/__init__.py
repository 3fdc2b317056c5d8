"""PiecewiseSeries polynomials by quantum singular value transformation (Guseynov and Liu)."""
