"""Statevector kernels, with Jacobians and adjoint gradients."""
