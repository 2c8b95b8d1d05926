# The reference is long and repeats every term, so a search would rank it above the guides.
search:
  boost: 0.3
