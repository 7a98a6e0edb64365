"""The tapes of the demo."""

from functools import cache
from pathlib import Path

from spacetape.io import replacing, write_chunks
from spacetape.model import is_temporary, temporary_folder
from spacetape.tape import image_chunks

_SIMULATED, _SAMPLE = ("imp8-demo.tap", "imp7-demo.tap"), "samples/helios2-edr-real.tap"


def demo_paths() -> list[Path]:
    """Simulated IMP-8 and IMP-7 tapes, which last until exit, and a real sample."""
    return [*map(_simulated, _SIMULATED), _sample()]


def in_this_run(path: Path) -> Path:
    """Where a tape of an earlier demo is now. Any other path stays as it is."""
    is_ours = is_temporary(path.parent) or path.match("spacetape-demo-*/*")
    if is_ours and path.name in _SIMULATED:
        return _simulated(path.name)
    return _sample() if path.match(f"spacetape_resources/{_SAMPLE}") else path


def _sample() -> Path:
    from importlib.resources import files  # slow to import, and seldom needed

    return Path(str(files("spacetape_resources") / _SAMPLE))


def _simulated(name: str) -> Path:
    from spacetape.formats.demo import DEMO_TAPES  # slow to import, and seldom needed

    simulated = _folder() / name
    if not simulated.exists():
        with replacing(simulated) as temporary:
            write_chunks(temporary, image_chunks(DEMO_TAPES[simulated.stem]()))
    return simulated


@cache
def _folder() -> Path:
    return temporary_folder(owner=demo_paths)
