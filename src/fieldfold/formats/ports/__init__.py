"""Files with several ports, and their S-parameters."""
