"""`python -m phess.run` is `phess run`."""

import sys

from phess.cli import main

if __name__ == "__main__":
    main(["--version"] if sys.argv[1:] == ["--version"] else ["run", *sys.argv[1:]])
