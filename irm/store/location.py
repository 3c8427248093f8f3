"""Whether a SQLite file lies where its locks cannot be trusted."""

import os
import re
import sys
from pathlib import Path

_MOUNTS = Path("/proc/mounts")
_NETWORK_SYSTEMS = re.compile(r"nfs\d?|cifs|smb\w*|afs|davfs|fuse\.(sshfs|rclone|gvfsd-fuse)")
_SYNCED_FOLDER = re.compile(
    r"(onedrive|dropbox|sharepoint)( ?[-(].*)?|google ?drive(-.*)?|my drive|shared drives"
    r"|icloud ?drive|mobile documents|cloudstorage|box|box sync|nextcloud|owncloud",
    re.IGNORECASE,
)
_REMOTE_DRIVE = 4  # Windows' DRIVE_REMOTE


def caution(file: Path | None) -> str | None:
    """A warning if the file is on a network share or in a synced folder."""
    if file is None:
        return None
    path = file.resolve()
    if _is_synced(path):
        place = "in a synced folder"
    elif str(file).startswith(("\\\\", "//")) or _is_on_network(path):
        place = "on a network share"
    else:
        return None
    return (
        f"{file} is {place}, where two users at once can damage it or lose an entry. Keep it on a "
        "local disk and back it up, or share the books through PostgreSQL."
    )


def _is_synced(path: Path) -> bool:
    roots = filter(None, map(os.environ.get, ("OneDrive", "OneDriveCommercial")))
    is_under_root = any(path.is_relative_to(root) for root in roots)
    return is_under_root or any(map(_SYNCED_FOLDER.fullmatch, path.parts[:-1]))


def _is_on_network(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _REMOTE_DRIVE)
    try:
        mounts = [line.split() for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    systems = {Path(point.replace("\\040", " ")): system for _, point, system, *_ in mounts}
    nearest = next((systems[folder] for folder in path.parents if folder in systems), "")
    return _NETWORK_SYSTEMS.fullmatch(nearest) is not None
