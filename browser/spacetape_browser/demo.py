"""The tapes of the demo. Nothing here touches Qt."""

import atexit
import shutil
import tempfile
from functools import cache
from importlib.resources import files
from pathlib import Path

from spacetape.formats.demo import demo_files
from spacetape.io import replacing, write_chunks
from spacetape.tape import image_chunks


def demo_paths() -> list[Path]:
    """A simulated IMP-7 tape with a solar event, which lasts until exit, and a real sample."""
    simulated = _folder() / "imp7-demo.tap"
    if not simulated.exists():
        with replacing(simulated) as temporary:
            write_chunks(temporary, image_chunks(demo_files()))
    return [simulated, Path(str(files("spacetape_resources") / "samples/helios2-edr-real.tap"))]


@cache
def _folder() -> Path:
    folder = tempfile.mkdtemp(prefix="spacetape-demo-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
