"""A BitTorrent swarm of aria2: the server has a file and tracks the peers, and the devices also trade over D2D."""
import hashlib
import http.server
import os
import random
import socket
import subprocess
import sys

PIECE, PORT, DEVICES = 16384, 6881, 4
CONTENT = random.Random(1).randbytes(40 * PIECE)


def bencode(value):
    if isinstance(value, int):
        return b"i%de" % value
    if isinstance(value, bytes):
        return b"%d:%s" % (len(value), value)
    return b"d" + b"".join(bencode(key.encode()) + bencode(value[key]) for key in sorted(value)) + b"e"


class Tracker(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        names = ["server"] + [f"device-{n + 1}" for n in range(DEVICES)]
        peers = b"".join(socket.inet_aton(socket.gethostbyname(name)) + PORT.to_bytes(2, "big") for name in names)
        self.send_response(200)
        self.end_headers()
        self.wfile.write(bencode({"interval": 60, "peers": peers}))


def aria2(*options):
    hashes = b"".join(hashlib.sha1(CONTENT[at:at + PIECE]).digest() for at in range(0, len(CONTENT), PIECE))
    info = {"name": b"file", "length": len(CONTENT), "piece length": PIECE, "pieces": hashes}
    with open("torrent", "wb") as torrent:
        torrent.write(bencode({"announce": b"http://server/", "info": info}))
    return subprocess.Popen(["aria2c", "--enable-dht=false", f"--listen-port={PORT}", *options, "torrent"])


os.mkdir(socket.gethostname())
os.chdir(socket.gethostname())
if sys.argv[1] == "serve":
    with open("file", "wb") as file:
        file.write(CONTENT)
    aria2("--check-integrity", "--seed-ratio=0")
    http.server.HTTPServer(("", 80), Tracker).serve_forever()
else:
    aria2("--seed-time=0.1").wait()
    with open("file", "rb") as file:
        sys.exit(file.read() != CONTENT)
