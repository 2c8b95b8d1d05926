"""`ScatterModel`, its two codes and its sections of a `.fold` file."""
