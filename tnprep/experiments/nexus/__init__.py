"""Paid runs on Quantinuum Nexus that survive the queue, a crash and Ctrl-C."""
