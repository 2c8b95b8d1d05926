"""What users see at a prompt and in a notebook: summaries, thumbnails and new figures."""
