"""How pasted equations were read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lafiya.present.blocks import Alert, Block, Bullets, Grid, Listing, Section, say

if TYPE_CHECKING:
    from lafiya.model.paste.writing import Pasted

_LEFT = {"equation": "d{}/dt", "start": "{}(0)"}


def pasted_section(pasted: Pasted, file: str) -> Section:
    blocks: list[Block] = []
    values, noise = [], [reading for reading in pasted.readings if reading.kind == "noise"]
    for reading in pasted.readings:
        left = _LEFT.get(reading.kind, "{}").format(reading.name)
        right = reading.read
        if reading.kind == "equation" and pasted.order:
            left = f"D^{pasted.order} {reading.name}"
        elif reading.kind == "equation" and noise:
            terms = (term.read for term in noise if term.name == reading.name)
            left, right = f"d{reading.name}", " + ".join([f"({right}) dt", *terms])
        if reading.kind in ("equation", "definition"):
            blocks += [say(f"Line {reading.line}: {reading.written}"), Listing(f"{left} = {right}")]
        elif reading.kind != "noise":
            values.append([left, reading.read, str(reading.line)])
    if values:
        blocks.append(Grid("Values", ("Name", "Read as", "Line"), values))
    blocks.append(Bullets(pasted.notes))
    if pasted.missing:
        blocks.append(
            Alert(
                f"Values are missing for {', '.join(pasted.missing)}. Fill in each "
                f'"?" in {file}, or give them here with --set.'
            )
        )
    return Section("How the equations were read", blocks)
