"""Serves the workbench."""

from __future__ import annotations

import socket
import threading
import webbrowser
from collections.abc import Callable
from dataclasses import replace

import uvicorn

import lafiya
from lafiya.app.guard import Guard
from lafiya.app.routes import Workbench


def serve(
    opening: lafiya.Model | lafiya.Project | None,
    host: str,
    port: int,
    browser: bool,
    tell: Callable[[str], None],
) -> None:
    """A model that expects a fit, and has none, starts one when it is first visited."""
    if isinstance(opening, lafiya.Model):
        settings = {
            "country": opening.spec.edition is not None,
            "fits_itself": bool(opening.unfitted),
        }
        opening = replace(lafiya.to_project(opening), workbench=settings)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        message = f"The workbench cannot listen on {host}, port {port}: {error.strerror}."
        raise lafiya.InputError("bad-option", message, "Choose another with --port.") from None
    name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    address = f"http://{name}:{listener.getsockname()[1]}/"
    tell(f"The workbench is at {address} until you press Ctrl-C.")
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    app = Guard(Workbench(opening).app, host)
    config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2, ws="none")
    uvicorn.Server(config).run([listener])
