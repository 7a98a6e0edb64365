"""Images for the tests of the containers, and ways to read them."""

import random
from pathlib import Path

from spacetape.tape.assembly import RawTape
from spacetape.tape.inputs import find_inputs, read_input
from spacetape.tape.writing import image_chunks

FRAMED = ("simh", "e11", "tpc", "aws", "het", "p7b", "nssdc")

_ODD_PARITY = bytes(c | (c.bit_count() % 2 == 0) << 6 for c in range(64))


def characters(length, seed):
    """Seven-track characters, which every container can hold, and which compress a little."""
    return bytes(random.Random(seed).choices(_ODD_PARITY, k=length))


def records(count=12, length=301, seed=0):
    return [characters(length, f"{seed} {number}") for number in range(count)]


def image(files, container="simh"):
    return b"".join(image_chunks(files, container))


def write_folder(folder, numbers):
    """The files of tape `dr1`, as NSSDC names them. Each number seeds its file's records."""
    Path(folder).mkdir()
    paths = [Path(folder, f"dr1_f{number:05}.phys.1") for number in numbers]
    for number, path in zip(numbers, paths, strict=True):
        path.write_bytes(image([records(seed=number)], "nssdc"))
    return paths


def read_all(*paths, container=None):
    """With no format to speak for `flat`, the last candidate is the one."""
    found = [raw for item in find_inputs(paths) for raw in read_input(item)]
    return [[*raw.candidates(container)][-1] if isinstance(raw, RawTape) else raw for raw in found]


def read_bytes(folder, data, container=None, name="image"):
    (folder / name).write_bytes(data)
    (tape,) = read_all(folder / name, container=container)
    return tape


def files_of(tape):
    return [[tape.read(index) for index in tape.records_of(file)] for file in tape.file_numbers]


def places(tape):
    return [(finding.kind, finding.file, finding.record) for finding in tape.findings]
