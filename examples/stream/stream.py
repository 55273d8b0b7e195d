#!/usr/bin/env python3
"""A live stream that phones fetch in parts, and share.

  d2dlab exec android --set clock=virtual --until server \\
    --server 'python3 stream.py server' --device 'python3 stream.py phone'

Every half second there is a new block of ten pieces. The phones of a cluster divide the pieces among
themselves. Each asks the server for its own, asks again for those that were lost, and broadcasts what
it gets. A block is played if all its pieces are there one second after it was made.

Its params are `retries`, how often a phone asks again, and `seconds`, how long the stream lasts.
"""
import json
import os
import select
import socket
import struct
import sys
import time

FRAME = 0.5  # Seconds from one block to the next. Phones and server share a clock.
PIECES, PIECE_BYTES = 10, 1400
DEADLINE = 2  # Frames from the making of a block to its playing.
PATIENCE = 0.1  # Seconds before a phone asks again.
RETRIES = int(os.environ.get("D2DLAB_PARAM_RETRIES", 3))
SECONDS = float(os.environ.get("D2DLAB_PARAM_SECONDS", 20))

PORT = 7000
HEADER = struct.Struct("!cIH")  # A packet's kind, its block, and a piece or a phone.
ASK, PIECE, HELLO = b"A", b"P", b"H"


def open_socket():
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    sock.bind(("", PORT))
    return sock


def packets(sock, until):
    """Yield each packet that arrives before a time, with its sender."""
    while (left := until - time.time()) > 0:
        if select.select([sock], [], [], left)[0]:
            yield sock.recvfrom(2000)


def server():
    """Answer each request with its piece. A real server would read that from its encoder."""
    sock = open_socket()
    for request, phone in packets(sock, time.time() + SECONDS):
        _, block, piece = HEADER.unpack(request)
        sock.sendto(HEADER.pack(PIECE, block, piece) + bytes(PIECE_BYTES), phone)


class Phone:
    def __init__(self):
        self.number = int(os.environ["D2DLAB_DEVICE"])
        self.server = (os.environ["D2DLAB_SERVER"], PORT)
        self.cluster = (os.environ["D2DLAB_BROADCAST"], PORT)
        self.sock = open_socket()
        self.heard = {}  # The last block in which each neighbour said hello.
        self.held = {}  # The pieces that we have of each block that is still to be played.
        self.asked = {}  # How many requests each of those blocks has taken.
        self.due = self.played = self.requests = 0

    def run(self):
        block = int(time.time() / FRAME) + 1
        # The first frame is only for meeting the neighbours.
        self.listen(until=block * FRAME)
        self.say_hello(block)
        self.listen(until=(block + 1) * FRAME)
        while True:
            block += 1
            self.play(block - DEADLINE)
            self.fetch(block)

    def say_hello(self, block):
        self.sock.sendto(HEADER.pack(HELLO, block, self.number), self.cluster)

    def my_pieces(self, block):
        """Deal the pieces out among the phones that were heard lately, starting with another each time."""
        phones = sorted({self.number} | {n for n, last in self.heard.items() if block - last <= 2})
        return [p for p in range(PIECES) if phones[(block + p) % len(phones)] == self.number]

    def fetch(self, block):
        """Spend one frame on asking for our part of a block."""
        start, end = block * FRAME, (block + 1) * FRAME
        self.held.setdefault(block, set())
        self.asked[block] = 0
        mine = self.my_pieces(block)
        for attempt in range(min(1 + RETRIES, round(FRAME / PATIENCE))):
            for piece in mine:
                if piece not in self.held[block]:
                    self.sock.sendto(HEADER.pack(ASK, block, piece), self.server)
                    self.asked[block] += 1
            self.listen(until=start + (attempt + 1) * PATIENCE)
            if attempt == 0:
                self.say_hello(block)  # By now, all have dealt this block out.
        self.listen(until=end)

    def listen(self, until):
        for packet, sender in packets(self.sock, until):
            kind, block, number = HEADER.unpack_from(packet)
            if kind == HELLO:
                self.heard[number] = block
            elif kind == PIECE:
                self.held.setdefault(block, set()).add(number)
                if sender == self.server:
                    self.sock.sendto(packet, self.cluster)

    def play(self, block):
        pieces = self.held.pop(block, ())
        if block in self.asked:
            self.due += 1
            self.played += len(pieces) == PIECES
            self.requests += self.asked.pop(block)
            self.report()

    def report(self):
        """Report after every block and in one step, since the phone may be killed at any moment."""
        path = os.path.join(os.environ["D2DLAB_OUT"], "figures.json")
        with open(path + ".new", "w") as file:
            json.dump({"delivery_ratio": self.played / self.due, "requests_per_block": self.requests / self.due}, file)
        os.replace(path + ".new", path)


if __name__ == "__main__":
    {"server": server, "phone": lambda: Phone().run()}[sys.argv[1]]()
