"""Running a search's tasks on several cores."""
