import json

from spacetape.decoding.fields import describe_label
from spacetape.tape.blocking import deblock
from spacetape.tape.labels import read_labels
from tests.tape.images import files_of, read_all


def test_every_real_image_agrees_with_independent_readers(corpus):
    truth = json.loads((corpus / "truth.json").read_text(encoding="utf-8"))
    for name, expected in truth.items():
        (tape,) = read_all(corpus / name)
        files = [
            {
                "records": len(rows),
                "bytes": tape.length[rows].sum(),
                "bad_records": (tape.damage[rows] > 0).sum(),
            }
            for rows in map(tape.records_of, tape.file_numbers)
        ]
        assert {"container": tape.container, "files": files} == expected, name
        assert len(tape.findings) == sum(file["bad_records"] for file in files), name


def test_a_compressed_image_has_the_records_of_its_plain_twin(corpus):
    plain, packed = read_all(corpus / "xmi-labelled.aws", corpus / "xmi-labelled.het")
    assert files_of(plain) == files_of(packed)


def test_the_labels_of_a_real_tape_lead_to_its_logical_records(corpus):
    (tape,) = read_all(corpus / "readtape-ibm-vb.tap")
    (data,) = read_labels(tape).data_sets
    assert (data.record_format, data.record_length, data.block_size) == ("VB", 137, 1918)
    records = deblock(tape, data.record_format, blocks=data.records)
    assert (len(records), records.findings) == (468, [])


def test_real_ansi_labels_are_described(corpus):
    (tape,) = read_all(corpus / "readtape-ansi-labels.tap")
    groups = [describe_label(tape, index)[0].group for index in range(5)]
    assert groups == [f"ANSI label {name}" for name in ("VOL1", "HDR1", "HDR2", "EOF1", "EOF2")]


def test_the_reference_tapes_are_recognised_without_faults(reference):
    found = {
        tape.name: (tape.container, tape.findings)
        for tape in read_all(*reference.glob("*.[tabd]??"))
    }
    assert len(found) == 12
    assert not any(findings for _, findings in found.values())
