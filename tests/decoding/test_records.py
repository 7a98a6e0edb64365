import numpy as np

from spacetape.decoding.records import record_findings
from spacetape.tape.sources import tape_from_records


def test_a_finding_for_a_run_of_records_points_to_the_first_faulty_byte():
    tape = tape_from_records([[bytes(10)] * 4], "t")
    faulty, byte = np.array([0, 1, 1, 0], bool), np.array([0, 7, 2, 0])
    [finding] = record_findings(tape, "data-quality", faulty, "Odd.", byte)
    assert (finding.record, finding.records, finding.offset - tape.offset[1]) == (2, 2, 7)
