"""Who is at the command line, for the audit trail."""

import getpass
import os


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"uid {os.getuid()}"
