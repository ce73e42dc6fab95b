"""The upload button, in JupyterLab in Chromium."""

import os

import pytest
from live_lab import chromium, live_lab

from gravlab import read_table
from gravlab.display.controls.upload import MAX_UPLOAD_BYTES

pytestmark = pytest.mark.skipif(
    not chromium() and os.environ.get("GRAVLAB_REQUIRE_BROWSER") != "1",
    reason="needs chromium on the PATH",
)


@pytest.mark.slow
def test_the_button_refuses_a_large_file_and_takes_the_next(tmp_path):
    with live_lab(tmp_path) as lab:
        page = lab.page

        def choose(content):
            (tmp_path / "mine.csv").write_bytes(content)
            with page.expect_file_chooser() as chooser:
                page.get_by_role("button", name="Upload a table").click()
            chooser.value.set_files(tmp_path / "mine.csv")

        lab.run_cells(
            "upload",
            "from pathlib import Path\nfrom gravlab.display.controls import upload\nupload(Path())",
        )
        choose(bytes(2 * MAX_UPLOAD_BYTES))
        page.get_by_text("over the button's limit of 10 MB").wait_for()
        choose(b"\xd0\xcf\x11\xe0".ljust(MAX_UPLOAD_BYTES))  # The largest that arrives.
        page.get_by_text("an old .xls workbook").wait_for()
        choose("<b>é</b> $x$;y\n1,234;2\n1,334;2\n9,234;4\n".encode("utf-16"))
        page.get_by_text("ambiguous number").wait_for()
        page.get_by_label("Decimals").select_option(label="1,5")
        page.get_by_text("Clustered 3 rows by '<b>é</b> $x$', 'y'.").wait_for()
        page.locator("img.widget-image").wait_for()
        assert not lab.our_errors
    assert read_table(tmp_path / "mine_clustered.csv").cluster.tolist() == [0, 0, 1]
