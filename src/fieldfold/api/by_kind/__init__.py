"""What the verbs do for arrays, radar targets and scans at any points."""
