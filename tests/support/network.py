"""The network between a bed and its broker, on loopback: a relay that can fail, and certificates."""

import contextlib
import select
import socket
import subprocess
import threading


class Relay:
    """Passes bytes on to a port. `cut` hangs up on everyone; `swallow` leaves connections open and passes nothing."""

    def __init__(self, target_port):
        self._target_port = target_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._peers = {}
        self._swallowed = set()
        self._mode = "pass"
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def cut(self):
        self._switch("cut")

    def swallow(self):
        self._switch("swallow")

    def mend(self):
        """New connections work. Those that were swallowed stay dead, as after a router has forgotten them."""
        self._switch("pass")

    def _switch(self, mode):
        with self._lock:
            self._mode = mode
            if mode == "swallow":
                self._swallowed |= set(self._peers)
            elif mode != "pass":
                for end in self._peers:
                    with contextlib.suppress(OSError):
                        end.shutdown(socket.SHUT_RDWR)

    def _run(self):
        while self._mode != "closed":
            readable = select.select([self._listener, *self._peers], [], [], 0.05)[0]
            with self._lock:
                for end in readable:
                    if end is self._listener:
                        self._accept()
                    elif end in self._peers:
                        self._pass_on(end)
        for end in (self._listener, *self._peers):
            end.close()

    def _accept(self):
        near, far = self._listener.accept()[0], socket.socket()
        if self._mode != "pass" or far.connect_ex(("127.0.0.1", self._target_port)):
            near.close()
            far.close()
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers |= {near: far, far: near}

    def _pass_on(self, end):
        with contextlib.suppress(OSError):
            if data := end.recv(1 << 16):
                if end not in self._swallowed:
                    self._peers[end].sendall(data)
                return
        peer = self._peers.pop(end)
        end.close()
        if end not in self._swallowed:
            del self._peers[peer]
            peer.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._switch("closed")
        self._thread.join()


def make_certificate(folder, name, authority=None, days=30):
    """Writes NAME.crt and NAME.key, good for 127.0.0.1. Without an authority to sign it, it is one."""

    def openssl(words):
        subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True)

    request = f"req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -subj /CN={name}"
    if authority is None:
        openssl(f"{request} -x509 -days {days} -addext keyUsage=keyCertSign -out {name}.crt")
        return
    (folder / "extensions").write_text("subjectAltName=IP:127.0.0.1\nauthorityKeyIdentifier=keyid\n")
    openssl(f"{request} -out {name}.csr")
    signer = f"-CA {authority}.crt -CAkey {authority}.key -CAcreateserial"
    openssl(f"x509 -req -in {name}.csr {signer} -days {days} -extfile extensions -out {name}.crt")
