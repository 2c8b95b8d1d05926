"""The powers that vendors' files state or assume, from which their readers take the gain."""
