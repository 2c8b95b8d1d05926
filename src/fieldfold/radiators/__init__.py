"""Sources whose fields are known in closed form."""
