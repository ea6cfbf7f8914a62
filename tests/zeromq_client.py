"""A radio in srsRAN's manner, as a program: it sends up to a time, and then reads that far.

Its argument is JSON: the `tx` and `rx` addresses, a `seed`, and how many `samples`, or none to run
for ever. `sent` and `heard` are .npy files. Without `sent`, it sends the constant `level`.
"""

import itertools
import json
import struct
import sys

import numpy as np
import zmq

SIZES = [1, 2, 7, 255, 256, 1000, 4097, 23040, 70001]


def opened(context, tx=(), rx=()):
    sockets = [context.socket(kind) for kind in [zmq.REP] * len(tx) + [zmq.REQ] * len(rx)]
    for socket, address in zip(sockets, [*tx, *rx], strict=True):
        socket.rcvtimeo, socket.linger = 30_000, 1000
        (socket.bind if socket.type == zmq.REP else socket.connect)(address)
    return sockets[: len(tx)], sockets[len(tx) :]


def main(tx=(), rx=(), seed=0, samples=None, sent=None, heard=None, level=0, sizes=SIZES):
    rng, context = np.random.default_rng(seed), zmq.Context()
    senders, receivers = opened(context, tx, rx)
    signal = np.load(sent) if sent else None
    pieces, counts, done = [[] for _ in rx], [0] * len(rx), 0
    wanted = [None] * len(rx)

    def ask(antenna):
        wanted[antenna] = int(rng.choice(sizes)) if rng.random() < 0.5 else 0
        receivers[antenna].send(struct.pack("I", wanted[antenna]) if wanted[antenna] else b"\xff")

    for antenna in range(len(rx)):
        ask(antenna)
    for turn in itertools.count():
        if done == samples:
            break
        count = int(min(rng.choice(sizes), (samples or np.inf) - done))
        for antenna, socket in enumerate(senders):
            assert len(socket.recv()) == 1
            part = np.full(count, level) if signal is None else signal[antenna, done : done + count]
            socket.send(part.astype(np.complex64).tobytes())
        done += count
        for antenna, socket in enumerate(receivers):
            while counts[antenna] < done:
                part = np.frombuffer(socket.recv(), np.complex64)
                assert 0 < len(part) <= (wanted[antenna] or 300_000)
                counts[antenna] += len(part)
                pieces[antenna] += [part] * bool(heard)
                ask(antenna)
        if turn == 0:
            print("running", flush=True)
    if heard:
        np.save(heard, [np.concatenate(each)[:samples] for each in pieces])
    context.destroy()


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
