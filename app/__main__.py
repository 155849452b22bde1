"""`python -m app` is the `schottky` command."""

from app.cli import main

if __name__ == "__main__":
    main()
