"""The plain results of the jobs, other than fields. They lie here so that files can hold them."""
