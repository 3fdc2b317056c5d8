"""Settings that every test shares."""

import signal

from hypothesis import settings

# The same examples on every run, no time limit, and no database of earlier failures.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

# A shell ignores Ctrl-C in what it starts in the background, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)
