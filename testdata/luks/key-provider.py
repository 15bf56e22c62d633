"""Serves a key on a socket, and prints which key each client's address asks for: key-provider.py SOCKET KEY-FILE"""

import socket
import sys

server = socket.socket(socket.AF_UNIX)
server.bind(sys.argv[1])
server.listen()
while True:
    client, peer = server.accept()
    print(peer.decode().split("/", 1)[1], flush=True)
    with client, open(sys.argv[2], "rb") as key:
        client.sendall(key.read() if b"/cryptsetup/" in peer else bytes(32))
