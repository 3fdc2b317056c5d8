"""Tables in text files, workbooks and data frames, and what their numbers mean."""
