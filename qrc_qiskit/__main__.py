"""`python -m qrc_qiskit` is the `qrc` command."""

from .cli.app import main

if __name__ == "__main__":
    main()
