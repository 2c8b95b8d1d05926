"""From samples to spherical wave coefficients, with an estimate of their error.

The numbers that tune the error estimates were set by trial on the development seeds of
benchmarks/accuracy/stress.py. Their notes say what each trades off.
"""
