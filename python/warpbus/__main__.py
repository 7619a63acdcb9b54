"""The warpbus command, as a wheel puts it on the path."""

import os
import subprocess
import sys

from ._command import bundled


def main() -> None:
    # Searching the path would find this script again.
    path = bundled() if os.path.exists(bundled()) else os.environ.get("WARPBUS_BIN")
    if not path:
        sys.exit("warpbus: this copy of the package has no command; install it with pip, or set WARPBUS_BIN")
    if os.name == "nt":
        sys.exit(subprocess.call([path, *sys.argv[1:]]))
    os.execvp(path, ["warpbus", *sys.argv[1:]])


if __name__ == "__main__":
    main()
