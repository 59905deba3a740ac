"""`python -m diffq` is the command `diffq`."""

from diffq.cli import main

if __name__ == "__main__":
    main()
