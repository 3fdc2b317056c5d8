"""Tree tensor networks: canonical form, rounding, amplitudes and sampling."""
