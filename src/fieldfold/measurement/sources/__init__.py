"""A prior on where the sources are, which all the frequencies of a scan share."""
