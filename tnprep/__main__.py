"""`python -m tnprep` is the `tnprep` command."""

from tnprep.cli.app import main

if __name__ == "__main__":
    main()
