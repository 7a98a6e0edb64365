# For PyInstaller. A folder starts faster than one file, which each worker would have to wait for.
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, copy_metadata

root = Path(SPECPATH).parent
packages = ("spacetape", "spacetape_resources", "cdflib")  # cdflib has a table of leap seconds
data = [file for package in packages for file in collect_data_files(package)]
# Only the file that gives the version: the others name folders of the building machine.
metadata = [(str(Path(folder, "METADATA")), to) for folder, to in copy_metadata("spacetape")]

analysis = Analysis(
    [str(root / "browser/spacetape_browser/__main__.py")],
    datas=[*data, *metadata],
    hiddenimports=["spacetape_resources"],
    # Figures are only saved, and matplotlib finds its writers by name.
    hooksconfig={"matplotlib": {"backends": ["Agg", "pdf", "svg"]}},
    # Our dependencies would bring these along if the test tools are installed.
    excludes=["hypothesis", "mypy", "pandas", "pytest", "scipy", "tkinter", "xarray"],
)
program = EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="spacetape")
COLLECT(program, analysis.binaries, analysis.datas, name="spacetape")
