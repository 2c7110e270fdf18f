"""Makes archives with the real tar and zip, and with Python for those that need odd members."""

import io
import subprocess
import tarfile

PROGRAMS = {
    "tar": "tar -cf -",
    "pax.tar.gz": "tar --format=pax -czf -",
    "v7.tar.zst": "tar --format=v7 --zstd -cf -",
    "tar.lz4": "tar -I lz4 -cf -",
    "zip": "zip -qry OUT",
    "stored.zip": "zip -qry -0 OUT",
    "64.zip": "zip -qry -fz OUT",
    "streamed.zip": "zip -qr -",
}


def pack(archive, folder, *members, form=None):
    """The archive's name tells its form, unless that is given as a command."""
    command = (form or PROGRAMS[archive.name.partition(".")[2]]).split()
    words = [archive if word == "OUT" else word for word in command]
    content = subprocess.check_output([*words, *(members or ["."])], cwd=folder)
    if "OUT" not in command:
        archive.write_bytes(content)
    return archive


def tar_of(*members):
    """Each member is a name with its bytes, or with the path that it is a symbolic link to."""
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w") as archive:
        for name, value in members:
            entry = tarfile.TarInfo(name)
            if isinstance(value, bytes):
                entry.size = len(value)
                archive.addfile(entry, io.BytesIO(value))
            else:
                entry.type, entry.linkname = tarfile.SYMTYPE, value
                archive.addfile(entry)
    return content.getvalue()


def lay_out(folder, files):
    """Makes a folder from {path: bytes}."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder
