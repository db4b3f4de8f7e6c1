"""``python -m bayeslasso`` is the command line."""

from bayeslasso.cli import main

if __name__ == "__main__":
    main()
