"""Clients of journald for the tests, well-behaved and not."""

import array, ctypes, fcntl, json, os, socket

DIRECTORY = os.environ.get("JOURNAL_SOCKETS", "/run/systemd/journal")
_sender = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
_sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8 << 20)


def native(data, files=(), to="socket"):
    control = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", files))] if files else []
    _sender.sendmsg([data], control, 0, f"{DIRECTORY}/{to}")


def syslog(data, files=()):
    native(data, files, "dev-log")


def memfd(data, sealed=True, size=None):
    file = os.memfd_create("entry", os.MFD_ALLOW_SEALING)
    os.write(file, data)
    if size is not None:
        os.ftruncate(file, size)
    if sealed:
        fcntl.fcntl(file, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_WRITE)
    native(b"", [file])
    os.close(file)


def connect(name):
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(f"{DIRECTORY}/{name}")
    return connection


def stream(identifier, priority=6):
    connection = connect("stdout")
    connection.sendall(f"{identifier}\n\n{priority}\n1\n0\n0\n0\n".encode())
    return connection


def send_with_libsystemd(*fields):
    assert ctypes.CDLL("libsystemd.so.0").sd_journal_send(*(field.replace(b"%", b"%%") for field in fields), None) == 0


def become(uid):
    os.setgroups([])
    os.setresgid(uid, uid, uid)
    os.setresuid(uid, uid, uid)


def sync():
    with connect("io.systemd.journal") as connection:
        connection.sendall(b'{"method":"io.systemd.Journal.Synchronize"}\0')
        assert b"error" not in connection.recv(4096)


def replay(path):
    """Sends what inputs.ts made, and stays until it is stored, so that /proc still knows the sender."""
    for kind, *pieces in json.load(open(path)):
        pieces = [piece.encode("latin1") for piece in pieces]
        if kind != "stream":
            {"native": native, "syslog": syslog, "memfd": memfd}[kind](pieces[0])
            continue
        with connect("stdout") as connection:
            try:
                for piece in pieces:
                    connection.sendall(piece)
            except OSError:
                pass  # A bad header ends the connection.
    sync()
