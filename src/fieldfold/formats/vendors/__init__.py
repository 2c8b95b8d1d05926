"""The files of solvers and ranges, one module for each format."""
