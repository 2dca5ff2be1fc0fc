"""Where the chunks of a map run, and the journal from which a scan resumes."""
