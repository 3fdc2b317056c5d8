"""Settings that every test shares."""

from hypothesis import settings

# The same examples on every run, no time limit, and no database of earlier failures.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
