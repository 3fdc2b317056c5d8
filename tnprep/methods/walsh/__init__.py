"""The Walsh series loader (Zylberman and Debbasch, Phys. Rev. A 109, 042401)."""
