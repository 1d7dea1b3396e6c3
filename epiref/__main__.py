"""`python -m epiref`."""

from epiref.cli import main

if __name__ == "__main__":
    main()
