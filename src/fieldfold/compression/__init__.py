"""From samples or coefficients to a small model of verified error.

The numbers that trade bytes against error or time were chosen by trial on the benchmarks, unless
their notes derive them.
"""
