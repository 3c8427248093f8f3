"""`python -m irm`, for where the script is not on the path."""

from irm.cli import main

if __name__ == "__main__":
    main()
