"""`python -m mapeq.compat` is the mapeq command."""

from mapeq.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
