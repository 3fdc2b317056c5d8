"""The layered comb circuit, which `iqsp` and `cci` both train."""
