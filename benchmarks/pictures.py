"""Remake the pictures in docs/img. The viewer's needs Playwright, and Chromium on PATH."""

import io
import math
import random
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import itcp_opt

FOLDER = Path(__file__).parents[1] / "docs" / "img"


def district(seed: int) -> itcp_opt.Network:
    """Random sites, evenly enough spread to be read at a glance."""
    draw, places = random.Random(seed).random, [(2300, 1900)]
    while len(places) < 56:
        place = round(7000 * draw()), round(4000 * draw())
        if 480 <= min(math.dist(place, other) for other in places) <= 900:
            places.append(place)
    demands = [5 + int(6 * draw()) for _ in places]
    nodes = [itcp_opt.Node(str(i), q, 2 * q, *places[i]) for i, q in enumerate(demands)]
    return itcp_opt.Network(
        name="a district",
        nodes=nodes,
        gateway="0",
        dofs=3,
        frame=(340, 680),
        transmission_range=900,
        interference_range=2000,
    )


def save(png: bytes, name: str) -> None:
    """Write with a palette, which takes a third of the space."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        FOLDER / f"{name}.png", optimize=True
    )


def figures(network: itcp_opt.Network, plan: itcp_opt.Plan) -> None:
    fullest = max(plan.uplink.entries, key=lambda entry: len(entry.links))
    fewer = replace(network, dofs=network.dofs - 1)
    witness = set(itcp_opt.assign_dofs(fewer, fullest.links).witness or ())
    crowded = [link for link in fullest.links if witness.intersection(link)]
    drawn = {
        "network": itcp_opt.plot_tree(network, plan),
        "frame": itcp_opt.plot_frame(network, plan),
        "minislot": itcp_opt.plot_minislot(network, plan),
        "witness": itcp_opt.plot_dofs(fewer, itcp_opt.assign_dofs(fewer, crowded)),
    }
    for name, figure in drawn.items():
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=150 if name == "network" else 100)
        save(png.getvalue(), name)


def viewer(network: itcp_opt.Network, plans: list[itcp_opt.Plan], chromium: str) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        itcp_opt.view(network, plans, file := Path(folder, "plans.html"))
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        page.goto(file.as_uri())
        page.select_option("#node", index=len(network.nodes) // 2)
        save(page.screenshot(), "viewer")


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("error: there is no chromium on PATH.")
    FOLDER.mkdir(exist_ok=True)
    network = district(25)
    best = itcp_opt.plan(network)
    figures(network, best)
    viewer(network, [itcp_opt.plan(network, "itcp", "greedy"), best], chromium)


if __name__ == "__main__":
    main()
