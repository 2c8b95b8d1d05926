"""From a planar scan to the far field or another plane, by its plane-wave spectrum."""
