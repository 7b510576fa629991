"""`python -m mesa_coord` is the `mesa-coord` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="mesa-coord")
