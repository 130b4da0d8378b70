"""`python -m localgibbs` is the `localgibbs` command."""

from localgibbs.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
