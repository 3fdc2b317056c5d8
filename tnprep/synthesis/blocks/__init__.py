"""The gates of one isometry."""
