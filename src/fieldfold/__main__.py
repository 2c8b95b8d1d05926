"""`python -m fieldfold` is the command."""

from fieldfold.cli.main import main

main()
