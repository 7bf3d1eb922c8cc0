"""Starts each chapter's kernel: on Linux from the fork server, and elsewhere afresh."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import zmq
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning import LocalProvisioner

_COMMAND = [sys.executable, "-m", "ipykernel_launcher"]


class _ThisInterpreter(KernelSpecManager):
    def get_kernel_spec(self, kernel_name: str) -> KernelSpec:
        # With its descriptors left alone, the kernel's progress bars reach the terminal.
        flags = ["--IPKernelApp.capture_fd_output=False", "--HistoryManager.enabled=False"]
        flags += ["--ext=pop_assess.render.kernel", "--log-level=ERROR"]
        return KernelSpec(argv=[*_COMMAND, "-f", "{connection_file}", *flags], language="python")


class _Process:
    """As much of `subprocess.Popen` as Jupyter uses, for a child of the fork server."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        try:
            os.kill(self.pid, 0)
        except OSError:
            return 1
        return None

    wait = poll

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)


class _Forking(LocalProvisioner):
    server: Any = None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        try:
            print(json.dumps(cmd[len(_COMMAND) :]), file=self.server.stdin, flush=True)
            pid = int(self.server.stdout.readline())
        except (OSError, ValueError):
            # Whatever stopped the server will show in the chapter, with its place.
            return await super().launch_kernel(cmd, **options)
        process: Any = _Process(pid)
        self.process, self.pid, self.pgid = process, pid, pid
        return self.connection_info


class Launcher:
    """Of kernels that work in `root`, with this `environment`."""

    def __init__(self, root: Path, environment: Mapping[str, str]) -> None:
        self._place: dict[str, Any] = {"cwd": str(root), "env": dict(environment)}
        self._server: subprocess.Popen[str] | None = None

    def manager(self, sockets: str) -> AsyncKernelManager:
        """`sockets` is a private folder."""
        manager = AsyncKernelManager(kernel_spec_manager=_ThisInterpreter())
        # Files rather than ports where possible: kernels that start together can race for a port.
        if sys.platform != "win32" and zmq.has("ipc") and len(sockets) < 80:
            manager.transport, manager.ip = "ipc", str(Path(sockets, "kernel"))
        return manager

    async def start(self, manager: AsyncKernelManager) -> None:
        if sys.platform == "linux":
            self._server = self._server or subprocess.Popen(
                [sys.executable, "-P", "-m", "pop_assess.render.fork_server"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,
                **self._place,
            )
            manager.kernel_id = str(uuid.uuid4())
            manager.provisioner = provisioner = _Forking(
                kernel_id=manager.kernel_id, kernel_spec=manager.kernel_spec, parent=manager
            )
            provisioner.server = self._server
        # Standard output is kept for the command's own result.
        await manager.start_kernel(stdout=2, **self._place)

    def close(self) -> None:
        if self._server:
            self._server.kill()
            self._server.communicate()
