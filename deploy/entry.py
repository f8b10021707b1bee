"""A container's first step: make the run's key if need be, give up root, and become `discsp`."""

import contextlib
import os
import secrets
import sys

KEY_FILE = "/keys/run.key"
RESULTS = "/results"
USER = 10001  # as in the Dockerfile


def make_key() -> None:
    """The containers share the volume and start in any order. The first one's key stands."""
    from agents.security import Key

    draft = f"{KEY_FILE}.{secrets.token_hex(8)}"
    Key.create(draft)
    os.chmod(draft, 0o444)  # the broker and the agents may run as different users
    with contextlib.suppress(FileExistsError):
        os.link(draft, KEY_FILE)
    os.remove(draft)


def leave_root() -> None:
    """Become the owner of the mounted results folder, so that its files are the user's.

    Docker makes a missing folder as root; such a one is handed to the image's user.
    """
    user = group = USER
    if os.path.isdir(RESULTS):
        folder = os.stat(RESULTS)
        if folder.st_uid:
            user, group = folder.st_uid, folder.st_gid or USER
        else:
            with contextlib.suppress(OSError):  # if it matters, discsp says that it cannot write
                os.chown(RESULTS, user, group)
    os.setgroups([])
    os.setgid(group)
    os.setuid(user)


def main() -> None:
    if os.getuid() == 0:
        leave_root()
    if KEY_FILE in sys.argv and not os.path.exists(KEY_FILE):
        make_key()
    os.execv(sys.executable, [sys.executable, "-m", "discsp", *sys.argv[1:]])


if __name__ == "__main__":
    main()
