"""`python -m attomol` is the `attomol` command."""

from attomol.cli import main

if __name__ == "__main__":
    main()
