"""An archive into one CDF file, a chunk at a time."""

from pathlib import Path

from spacetape.io.cdf.attributes import global_attributes, identifier
from spacetape.io.cdf.container import MOST_RECORDS, CdfWriter
from spacetape.io.cdf.variables import Shared, series_group, table_group
from spacetape.io.naming import UniqueNames
from spacetape.model.archive import Archive
from spacetape.model.errors import SpacetapeError
from spacetape.model.progress import checkpoint


def write_cdf(path: Path, archive: Archive) -> None:
    shared = Shared(UniqueNames())
    # The series choose their names before anything else can take them.
    names = [shared.names.take(identifier(name)) for name in archive.series]
    groups = [
        series_group(name, series, shared)
        for name, series in zip(names, archive.series.values(), strict=True)
    ]
    groups += [table_group(identifier(n), table, shared) for n, table in archive.tables.items()]
    if max(len(group.item) for group in groups) > MOST_RECORDS:
        raise SpacetapeError(
            f"A CDF variable holds at most {MOST_RECORDS:,} records. Export a shorter range."
        )
    variables = [variable for group in groups for variable in group.variables]
    with path.open("wb") as file:
        writer = CdfWriter(file, global_attributes(archive), [*variables, *shared.values])
        for variable, values in shared.values.items():
            writer.append(variable, values)
        done, total = 0, sum(len(group.item) for group in groups)
        for group in groups:
            for chunk in group.item.chunks():
                checkpoint(f"Writing {group.item.name}", done, total)
                for variable, work_out in group.variables.items():
                    writer.append(variable, work_out(chunk))
                done += len(chunk)
