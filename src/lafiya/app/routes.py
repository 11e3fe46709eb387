"""The workbench's addresses."""

from __future__ import annotations

import asyncio
import contextlib
import json
import re
import secrets
from collections.abc import AsyncIterator
from dataclasses import replace
from pathlib import Path, PurePath
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

import lafiya
from lafiya.app.pages import actions, uploads, view
from lafiya.app.pages.catalogue import PAGES, Page, menu
from lafiya.app.state.desk import Desk
from lafiya.app.state.shelf import Shelf
from lafiya.app.state.workers import Job, Workers
from lafiya.app.work.process import TASKS

_STATIC = Path(__file__).parent / "static"
_NOTHING = lafiya.Project(name="", model="")
_FRESH = {"cache-control": "no-store"}
_FOR_NEWS, _FOR_QUICK_WORK = 1.0, 0.25
"""Seconds that a page waits: for anything to change, and for an answer to go with a change."""


class Workbench:
    """With a project to open on, "/" is its first page. The two doors are always at /start."""

    def __init__(self, opening: lafiya.Project | None) -> None:
        self.shelf, self.desks = Shelf(), dict[str, Desk]()
        self.opening, self.epoch = opening, secrets.token_hex(4)
        self.opened: Desk | None = None
        project = "/projects/{key}"
        self.app = Starlette(
            routes=[
                Route("/", self.root),
                Route("/start", self.first_page),
                Route("/start", self.start, methods=["POST"]),
                Route(project + "/remove", self.remove, methods=["POST"]),
                Route(project + "/download/{what}", self.download),
                Route(project + "/made/{task}/{name}", self.made),
                Route(project + "/{page}", self.page),
                Route(project + "/{page}", self.act, methods=["POST"]),
                Mount("/", StaticFiles(directory=_STATIC)),
            ],
            exception_handlers={lafiya.LafiyaError: self.refused},
            lifespan=self.running,
        )

    @contextlib.asynccontextmanager
    async def running(self, _: Starlette) -> AsyncIterator[None]:
        self.workers = Workers()
        self.listing = asyncio.create_task(
            self.workers.answer(Job(TASKS["catalogue"], _NOTHING, {}))
        )
        self.opened = await self.new_desk(self.opening) if self.opening else None
        try:
            yield
        finally:
            self.listing.cancel()
            for desk in self.desks.values():
                await desk.save()
            self.workers.close()

    async def new_desk(self, project: lafiya.Project) -> Desk:
        key = self.shelf.new_key()
        desk = self.desks[key] = Desk(key, project, self.shelf, self.workers)
        await desk.save(anew=True)
        return desk

    async def desk(self, request: Request) -> Desk:
        key = request.path_params["key"]
        if key not in self.desks:
            if not self.shelf.stamp(key):
                raise lafiya.InputError("missing-file", "There is no such project here.")
            project = await asyncio.to_thread(lafiya.read_project, self.shelf.path(key))
            self.desks.setdefault(key, Desk(key, project, self.shelf, self.workers))
        await self.desks[key].refresh()
        return self.desks[key]

    async def root(self, request: Request) -> Response:
        if self.opened and self.opened.key in self.desks:
            return self.filled(request, self.opened, PAGES["curves"])
        return await self.first_page(request)

    async def first_page(self, _: Request, refusal: Exception | None = None) -> Response:
        page = view.first_page(
            countries=sorted(lafiya.list_countries(), key=lambda country: country.place),
            models=(await asyncio.shield(self.listing)).data,
            recent=await asyncio.to_thread(self.shelf.recent),
            folder=self.shelf.folder,
            refusal=refusal,
        )
        return HTMLResponse(page, 400 if refusal else 200, _FRESH)

    async def refused(self, request: Request, error: Exception) -> Response:
        return await self.first_page(request, error)

    async def start(self, request: Request) -> Response:
        async with request.form(max_part_size=8 * 2**20) as form:
            door, files = str(form.get("door")), await _files(form.getlist("files"))
            name = str(form.get(door, ""))
        if door in ("country", "model"):
            desk = await self.new_desk(await self._shipped(name, door == "country"))
        elif files and uploads.kind_of(*files[0]) == "project":
            desk = await self.new_desk(await asyncio.to_thread(lafiya.read_project, *files[0]))
        elif door == "equations" or (
            files and uploads.kind_of(*files[0]) in ("model", "equations")
        ):
            title = PurePath(files[0][0]).stem if files else "Pasted equations"
            desk = await self.new_desk(replace(_NOTHING, name=title))
            uploads.take_files(desk, files or [("pasted.tex", name.encode())])
        else:
            mend = "Choose a .lafiya project, a model file, or equations. Data go into a project."
            raise lafiya.InputError("bad-option", "That is neither a project nor a model.", mend)
        await desk.save()
        first = (
            "data"
            if name == "national" and desk.for_a_country
            else menu(desk.for_a_country)[0][0].slug
        )
        return RedirectResponse(f"/projects/{desk.key}/{first}", 303)

    async def _shipped(self, name: str, for_a_country: bool) -> lafiya.Project:
        """With its edition, a country cannot be taken for a file in the server's folder."""
        names = {entry.name: entry.name for entry in (await asyncio.shield(self.listing)).data}
        names |= {c.name: f"{c.name}@{c.edition}" for c in lafiya.list_countries()}
        if name not in names:
            raise lafiya.InputError("unknown-name", "Nothing was chosen.", "Choose from the list.")
        answer = await self.workers.answer(Job(TASKS["shipped"], _NOTHING, {"name": [names[name]]}))
        project: lafiya.Project = answer.data
        return replace(project, workbench={"country": for_a_country, "fits_itself": for_a_country})

    async def remove(self, request: Request) -> Response:
        key = request.path_params["key"]
        if desk := self.desks.pop(key, None):
            for task in list(desk.jobs):
                desk.drop(task)
            await desk.save()
        self.shelf.remove(key)
        return RedirectResponse("/start", 303)

    def filled(self, request: Request, desk: Desk, page: Page) -> Response:
        held = request.headers.get("x-held", "").split()
        return HTMLResponse(view.project_page(desk, page, held, self.epoch), headers=_FRESH)

    async def page(self, request: Request) -> Response:
        desk, page = await self.desk(request), _page(request)
        if (seen := request.query_params.get("since")) == f"{self.epoch}-{desk.version}":
            await desk.news(_FOR_NEWS * desk.busy)
            if seen == f"{self.epoch}-{desk.version}":
                return Response(status_code=204, headers=_FRESH)
        return self.filled(request, desk, page)

    async def act(self, request: Request) -> Response:
        """One control that was changed, one button, or files. It is saved before it is answered."""
        desk, page, form = await self.desk(request), _page(request), "files"
        desk.notice = None
        try:
            if request.headers.get("content-type", "").startswith("multipart/"):
                async with request.form(max_files=lafiya.Project.MOST_FILES) as sent:
                    files = await _files(sent.getlist("files"))
                    said = uploads.take_files(desk, files, "prices" * (page.slug == "budget"))
            else:
                form = str((asked := json.loads(await request.body()))["form"])
                said = actions.perform(desk, asked)
            desk.notice = (form, said) if said else None
        except lafiya.LafiyaError as error:
            desk.notice = form, error
        except (ValueError, KeyError, TypeError):
            return Response("The workbench cannot read this request.", 400)
        desk.tell()
        await desk.save()
        if page.task and not page.button and page.task not in desk.cancelled:
            job = desk.ask(page.task, actions.given_to(desk, page.task))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(job.ended.wait(), _FOR_QUICK_WORK)
        return self.filled(request, desk, page)

    async def download(self, request: Request) -> Response:
        """The project, or a part of it just as it stands."""
        project, what = (await self.desk(request)).project, request.path_params["what"]
        model = "model.xml" if project.model.lstrip().startswith("<") else "model.toml"
        texts = {"model": model, "scenarios": "scenarios.toml", "fit": "fit.json"}
        if what in texts:
            name, content = texts[what], getattr(project, what).encode()
        else:
            name = "-".join(re.findall(r"\w+", project.name) or ["project"])[:60] + ".lafiya"
            copy = self.workers.scratch / secrets.token_hex()
            content = (await asyncio.to_thread(lafiya.save_project, project, copy)).read_bytes()
            copy.unlink()
        headers = {"content-disposition": f"attachment; filename*=UTF-8''{quote(name)}", **_FRESH}
        return Response(content, headers=headers, media_type="application/octet-stream")

    async def made(self, request: Request) -> Response:
        """A file of an answer that still holds. A report can be framed, with no script."""
        desk, name = await self.desk(request), request.path_params["name"]
        job = desk.jobs.get(request.path_params["task"])
        if not (job and job.answer and name in job.answer.files.values()):
            message = "That file was made before the project last changed."
            raise lafiya.InputError("missing-file", message, "Open the project, and make it again.")
        policy = {"content-security-policy": "sandbox allow-same-origin; frame-ancestors 'self'"}
        named = None if "shown" in request.query_params else name
        return FileResponse(
            self.workers.folder(job) / name, headers=policy | _FRESH, filename=named
        )


def _page(request: Request) -> Page:
    if request.path_params["page"] not in PAGES:
        raise lafiya.InputError("missing-file", "There is no such page.")
    return PAGES[request.path_params["page"]]


async def _files(sent: list[UploadFile | str]) -> list[tuple[str, bytes]]:
    files = [file for file in sent if isinstance(file, UploadFile) and file.filename]
    if sum(file.size or 0 for file in files) > lafiya.Project.MOST_BYTES:
        message = f"A project may hold {lafiya.Project.MOST_BYTES >> 20} MB."
        raise lafiya.InputError("too-large", message, "Cut the files to what you need.")
    return [(str(file.filename), await file.read()) for file in files]
