"""Redis as it is run for availability: behind an address that moves, under Sentinels, or as a cluster."""

import socket
import socketserver
import threading
from contextlib import ExitStack, contextmanager, suppress

import redis

from stack.redis import RedisServer
from stack.server import HOST, Server, free_port
from stack.site import until


def started(stack, server):
    server.start()
    stack.callback(server.kill)
    return server


def talk_to(server):
    return redis.Redis(HOST, server.port)


def primary_and_replica(stack, folder):
    options = ("--repl-diskless-sync-delay", "0")
    primary = started(stack, RedisServer(folder / "primary", options=options))
    replica = started(
        stack, RedisServer(folder / "replica", options=(*options, "--replicaof", HOST, str(primary.port)))
    )
    until(lambda: talk_to(replica).info()["master_link_status"] == "up")
    return primary, replica


@contextmanager
def moving_address(port):
    """New connections go to `target`, and open ones stay where they are, as behind a DNS name."""

    def pipe(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection((HOST, self.server.target)) as upstream:
                threading.Thread(target=pipe, args=(upstream, self.request), daemon=True).start()
                pipe(self.request, upstream)

    with socketserver.ThreadingTCPServer((HOST, 0), Forward) as address:
        address.target, address.daemon_threads, address.block_on_close = port, True, False
        address.url = f"redis://{HOST}:{address.server_address[1]}/0"
        threading.Thread(target=address.serve_forever, daemon=True).start()
        yield address
        address.shutdown()


@contextmanager
def sentinels(folder, password):
    """Yields the address, the primary and the replica."""
    with ExitStack() as stack:
        primary, replica = primary_and_replica(stack, folder)
        ports = [free_port() for _ in range(3)]
        for port in ports:
            sentinel = Server([primary.command[0], "sentinel.conf", "--sentinel"], folder / f"sentinel-{port}", port)
            rules = (
                f"monitor sky {HOST} {primary.port} 2",
                "down-after-milliseconds sky 1500",
                "failover-timeout sky 3000",
            )
            lines = [f"bind {HOST}", f"port {port}", f"requirepass {password}", *(f"sentinel {rule}" for rule in rules)]
            (sentinel.folder / "sentinel.conf").write_text("\n".join(lines) + "\n")
            started(stack, sentinel)
        for port in ports:
            watcher = redis.Redis(HOST, port, password=password)
            until(lambda watcher=watcher: watcher.sentinel_master("sky")["num-other-sentinels"] == 2)
        yield "redis+sentinel://" + ",".join(f"{HOST}:{port}" for port in ports) + "/sky", primary, replica


@contextmanager
def cluster(folder, replicas=1):
    """Three shards, each with a replica or none. Yields the address and the primaries."""
    with ExitStack() as stack:
        buses = [free_port() for _ in range(3 + 3 * replicas)]
        options = ("--cluster-enabled", "yes", "--cluster-node-timeout", "1500", "--repl-diskless-sync-delay", "0")
        nodes = [
            started(stack, RedisServer(folder / str(bus), options=(*options, "--cluster-port", str(bus))))
            for bus in buses
        ]
        clients = [talk_to(node) for node in nodes]
        for client, slots in zip(clients, ((0, 5460), (5461, 10922), (10923, 16383)), strict=False):
            client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
        for client in clients[1:]:
            client.execute_command("CLUSTER", "MEET", HOST, nodes[0].port, buses[0])

        def all_report(fact):
            until(lambda: all(fact in client.execute_command("CLUSTER", "INFO") for client in clients))

        all_report(b"cluster_state:ok")
        for primary, replica in zip(clients[:3], clients[3:], strict=False):
            name = primary.execute_command("CLUSTER", "MYID")
            until(lambda replica=replica, name=name: name in replica.execute_command("CLUSTER", "NODES"))
            replica.execute_command("CLUSTER", "REPLICATE", name)
        until(lambda: all(replica.info()["master_link_status"] == "up" for replica in clients[3:]))
        until(
            lambda: all(
                client.execute_command("CLUSTER", "NODES").count(b"slave") == 3 * replicas for client in clients
            )
        )
        yield "redis://" + ",".join(f"{HOST}:{node.port}" for node in nodes[:3]), nodes[:3]
