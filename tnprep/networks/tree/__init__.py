"""Tree tensor networks: canonical form, rounding, amplitudes, sampling and reduced densities."""
