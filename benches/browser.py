"""From dropping a file on dist/mapeq.html to its drawn map, against native Infomap clustering the same file.

Run `make web` first. `python benches/browser.py [FILE]` takes another network than ego-Twitter.
"""

import shutil
import statistics
import sys
import time
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from harness import Case, data_folder, generated, measure, percent, print_head, print_row, unpacked

PAGE = Path(__file__).resolve().parent.parent / "dist" / "mapeq.html"
RUNS = 5
ADD_INPUT = "() => document.body.append(Object.assign(document.createElement('input'), {type: 'file', id: 'held'}))"
DROP = """() => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(document.getElementById("held").files[0]);
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def wait_for_map(page: Page, title: str, condition: str = "") -> None:
    frame = page.locator("#map").element_handle().content_frame()
    frame.wait_for_function(
        f"(title) => window.map?.atlas?.title === title && map.isSettled {condition}", arg=title, timeout=600_000
    )


def in_browser(path: Path) -> tuple[float, float, float]:
    """In a fresh browser: seconds from the drop to the map, and until it has all links; and the codelength shown."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("chromium-browser"))
        page = browser.new_page(viewport={"width": 1440, "height": 900}, reduced_motion="reduce")
        page.goto(PAGE.as_uri())
        page.locator("#status", has_text="Done").wait_for()
        wait_for_map(page, page.input_value("#example"))
        page.evaluate(ADD_INPUT)
        page.set_input_files("#held", path)
        start = time.perf_counter()
        page.evaluate(DROP)
        wait_for_map(page, path.name)
        seconds = time.perf_counter() - start
        wait_for_map(page, path.name, "&& !map.atlas.linkNote.includes('on their way')")
        return (
            seconds,
            time.perf_counter() - start,
            float(page.text_content("#summary").split("Codelength")[1].split()[0]),
        )


def chosen_case() -> Case:
    if len(sys.argv) > 1:
        return Case(Path(sys.argv[1]).name, Path(sys.argv[1]), {})
    if folder := data_folder():
        return Case("ego-Twitter", unpacked(folder / "networks" / "ego-Twitter.txt.gz"), {})
    print("MAPEQ_DATA is not set, so this is a generated network.")
    return generated(10**6)


if __name__ == "__main__":
    case = chosen_case()
    seconds, whole, codelength = map(statistics.median, zip(*(in_browser(case.path) for _ in range(RUNS)), strict=True))
    infomap = measure("infomap", case, runs=3, patience=20)
    title = f"The page takes {PAGE.stat().st_size / 1e6:.2f} MB (target: under 3)"
    print_head(
        title, "Network", "Drop to map", "With all links", "Native Infomap", "Times faster (target: 5)", "Codelength"
    )
    times = f"{seconds:.2f} s", f"{whole:.2f} s", f"{infomap.seconds:.2f} s", f"{infomap.seconds / seconds:.1f}"
    print_row([case.name, *times, f"{percent(codelength, infomap.codelength):+.2f}%"])
