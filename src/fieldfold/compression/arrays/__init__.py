"""From the samples of all ports of an array to one small model of verified error."""
