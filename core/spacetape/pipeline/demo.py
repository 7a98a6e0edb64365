"""The tapes of the demo."""

from functools import cache
from pathlib import Path

from spacetape.io import replacing, write_chunks
from spacetape.model import is_temporary, temporary_folder
from spacetape.tape import image_chunks

_SIMULATED, _SAMPLE = "imp7-demo.tap", "samples/helios2-edr-real.tap"


def demo_paths() -> list[Path]:
    """A simulated IMP-7 tape with a solar event, which lasts until exit, and a real sample."""
    return [_simulated(), _sample()]


def in_this_run(path: Path) -> Path:
    """Where a tape of an earlier demo is now. Any other path stays as it is."""
    is_ours = is_temporary(path.parent) or path.match("spacetape-demo-*/*")
    if is_ours and path.name == _SIMULATED:
        return _simulated()
    return _sample() if path.match(f"spacetape_resources/{_SAMPLE}") else path


def _sample() -> Path:
    from importlib.resources import files  # slow to import, and seldom needed

    return Path(str(files("spacetape_resources") / _SAMPLE))


def _simulated() -> Path:
    from spacetape.formats.demo import demo_files  # slow to import, and seldom needed

    simulated = _folder() / _SIMULATED
    if not simulated.exists():
        with replacing(simulated) as temporary:
            write_chunks(temporary, image_chunks(demo_files()))
    return simulated


@cache
def _folder() -> Path:
    return temporary_folder(owner=demo_paths)
