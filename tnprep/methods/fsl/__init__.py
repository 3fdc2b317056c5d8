"""The Fourier series loader (Moosa et al., arXiv:2302.03888)."""
