"""The probe of a near-field scan, and the correction for it."""
