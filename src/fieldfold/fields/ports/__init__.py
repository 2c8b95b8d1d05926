"""The samples and the S-parameters of an antenna with several ports."""
