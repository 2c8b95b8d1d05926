"""One options class for each verb, from which its function, its command and `batch` are made.

Nothing here imports NumPy before a verb is called, so that `fieldfold --help` is quick.
"""
