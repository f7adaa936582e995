import re
import runpy

from helpers import ROOT


def test_the_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "tools/reference_docs.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run tools/reference_docs.py"


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]+)#?([^):]*)\)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
                assert anchor in [
                    re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
                ]
