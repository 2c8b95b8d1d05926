"""The field model, its codec and its `.fold` container."""
