"""The baseline: what pyzmq and msgpack alone can do, with one forked process for each node.

Each node sends a small message to each neighbour and waits for theirs, cycle after cycle.
Usage: bare.py GRAPH.json CYCLES. It prints its figures as JSON.
"""

import json
import os
import sys
import time
from multiprocessing import Pipe

import msgpack
import zmq


def node(me, neighbours, cycles, pipe):
    context = zmq.Context()
    inbox = context.socket(zmq.PULL)
    pipe.send(inbox.bind_to_random_port("tcp://127.0.0.1"))
    ports = pipe.recv()
    outboxes = [context.socket(zmq.PUSH) for _ in neighbours]
    for outbox, neighbour in zip(outboxes, neighbours):
        outbox.connect(f"tcp://127.0.0.1:{ports[neighbour]}")
    arrived = [0, 0]
    for cycle in range(cycles + 1):
        data = msgpack.packb((me, cycle, cycle % 3))
        for outbox in outboxes:
            outbox.send(data)
        while arrived[cycle % 2] < len(neighbours):
            arrived[msgpack.unpackb(inbox.recv())[1] % 2] += 1
        arrived[cycle % 2] = 0
        if cycle in (0, cycles):
            pipe.send(None)
            pipe.recv()


def main():
    with open(sys.argv[1]) as file:
        graph = json.load(file)
    cycles = int(sys.argv[2])
    pipes, pids = [], []
    for me, neighbours in enumerate(graph):
        ours, theirs = Pipe()
        pids.append(os.fork())
        if not pids[-1]:
            for pipe in (ours, *pipes):
                pipe.close()  # so that a node sees its parent go
            try:
                node(me, neighbours, cycles, theirs)
            finally:
                os._exit(0)
        theirs.close()
        pipes.append(ours)
    marks = []
    for _ in range(3):  # bound, first cycle done, last cycle done
        answers = [pipe.recv() for pipe in pipes]
        marks.append(time.monotonic())
        for pipe in pipes:
            pipe.send(answers)
    for pid in pids:
        os.waitpid(pid, 0)
    rate = cycles * sum(map(len, graph)) / (marks[2] - marks[1])
    print(json.dumps({"rate": rate}))


if __name__ == "__main__":
    main()
