"""A machine in qemu. It has no network, and takes commands through qemu's guest agent."""

import base64
import json
import os
import pathlib
import socket
import subprocess
import time
from typing import Any

from harness import system

# Without KVM, everything takes some twenty times as long.
PATIENCE_SECONDS = 1800


class Machine:
    """`image` is the folder that guest.image has made. As a context manager it runs."""

    def __init__(self, image: pathlib.Path, folder: pathlib.Path, disks: dict[str, int]) -> None:
        """`disks` has the size of each by its name, which it has under /dev/disk/by-id too."""
        self.disks = {name: system.sparse_file(folder / name, size) for name, size in disks.items()}
        self._image = image
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None
        overlay = ("create", "-f", "qcow2", "-F", "raw", "-b", image / "root.img")
        system.run("qemu-img", *overlay, folder / "root.qcow2")

    def __enter__(self) -> "Machine":
        self.boot()
        return self

    def __exit__(self, *_: object) -> None:
        self.power_off()

    @staticmethod
    def device(name: str) -> str:
        return f"/dev/disk/by-id/virtio-{name}"

    def boot(self) -> None:
        """The disks come in another order each time, and so get other names."""
        self.disks = dict(reversed(self.disks.items()))
        self._process = subprocess.Popen(self._command(), cwd=self._folder)
        self._socket = self._connect()
        self._replies = self._socket.makefile("rb")
        self._ask("guest-ping")

    def power_off(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def reboot(self) -> None:
        assert self._process
        self.start("sleep 1; systemctl poweroff")
        self._process.wait(PATIENCE_SECONDS)
        self.boot()

    def start(self, script: str) -> int:
        """Returns the process's id."""
        arguments = {"path": "/bin/bash", "arg": ["-lec", script], "capture-output": True}
        return int(self._ask("guest-exec", arguments)["pid"])

    def attempt(self, script: str) -> tuple[int, str, str]:
        """Returns the status, the output and the errors."""
        pid = self.start(script)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (state := self._ask("guest-exec-status", {"pid": pid}))["exited"]:
            if time.monotonic() > deadline:
                raise TimeoutError(f"gave up waiting for: {script}")
            time.sleep(0.3)
        output, errors = (base64.b64decode(state.get(key, "")) for key in ("out-data", "err-data"))
        return state.get("exitcode", -1), output.decode(), errors.decode()

    def run(self, script: str) -> str:
        status, output, errors = self.attempt(script)
        if status != 0:
            raise RuntimeError(f"{script} gave {status}:\n{output}{errors}")
        return output

    def wait_until(self, script: str) -> None:
        self.run(f"until {script}; do sleep 5; done")

    def _command(self) -> list[str]:
        # Within some virtual machines /dev/kvm opens, and yet runs no ordinary kernel.
        fast = bool(os.environ.get("TANDEM_KVM"))
        words = f"""
            qemu-system-x86_64 -nodefaults -display none -no-reboot -m 6G -smp 2
            -accel {"kvm -cpu host" if fast else "tcg -cpu Westmere"} -serial file:console.log
            -drive file=root.qcow2,if=none,id=root -device virtio-blk-pci,drive=root
            -chardev socket,path=agent,server=on,wait=off,id=agent -device virtio-serial
            -device virtserialport,chardev=agent,name=org.qemu.guest_agent.0 -device virtio-rng-pci
        """.split()
        for name in self.disks:
            words += ["-drive", f"file={name},format=raw,if=none,id={name}"]
            words += ["-device", f"virtio-blk-pci,drive={name},serial={name}"]
        words += ["-kernel", str(self._image / "vmlinuz")]
        words += ["-initrd", str(self._image / "initrd.img")]
        return [*words, "-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off"]

    def _connect(self) -> socket.socket:
        agent = socket.socket(socket.AF_UNIX)
        system.wait_until("qemu", lambda: agent.connect_ex(str(self._folder / "agent")) == 0)
        agent.settimeout(PATIENCE_SECONDS)
        return agent

    def _ask(self, command: str, arguments: dict[str, object] | None = None) -> Any:
        request = {"execute": command, "arguments": arguments or {}}
        self._socket.sendall(json.dumps(request).encode() + b"\n")
        reply = json.loads(self._replies.readline())
        if "error" in reply:
            raise RuntimeError(f"{command}: {reply['error']}")
        return reply["return"]
