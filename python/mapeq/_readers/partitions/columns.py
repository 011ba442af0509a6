"""A partition in columns: a clu file, any table of nodes and modules, or the Parquet output."""

import io
import json

import numpy as np

from mapeq._readers.files.signs import MODULE_COLUMNS, NODE_COLUMNS
from mapeq._readers.partitions.paths import Path, paths_of, renumbered, spelt_paths, without_padding
from mapeq._readers.partitions.rows import Partition, check_version
from mapeq._tables.cells import Table, show
from mapeq._tables.fields import MISSING, is_number
from mapeq._tables.rows import Rows
from mapeq._tables.source import Content
from mapeq._tables.spelling import PARQUET_KEY, unescape
from mapeq.errors import InputError, require, warn
from mapeq.record import Array, objects


def texts_of(table: Table, column: int, escaped: bool) -> Array:
    """A column of texts, with mapeq's escapes undone if the file has them."""
    texts = table.text(column)
    if escaped and "\\" in "".join(items := texts.tolist()):
        return objects([unescape(text) for text in items])
    return texts


def ids_of(table: Rows, column: int, escaped: bool) -> Array:
    """A column of ids: integers if all are spelt plainly, otherwise texts. Only mapeq writes an empty id."""
    if not isinstance(table, Table):
        labels, (codes,) = table.labels(column, what="id")
        return labels[codes]
    codes = table.codes(column) if escaped else table.ids(column, "id")
    return table.fields.integers[codes] if table.fields.is_integer[codes].all() else texts_of(table, column, escaped)


def flows_of(table: Rows, column: int) -> Array | None:
    """A column of flows, or None if it holds anything else."""
    if isinstance(table, Table):
        flows = table.fields.numbers[table.codes(column)]
    else:
        flows = table.numbers(column, missing=np.nan) if table.is_numeric(column) else np.array([np.nan])
    return flows if np.isfinite(flows).all() else None


def check_width(table: Table, least: int, layout: str) -> None:
    """Refuse a table without rows, or with a row of fewer than `least` fields."""
    if not len(table):
        raise InputError(f"{table.origin} has no rows. A partition needs rows of `{layout}`.")
    if table.counts.min() < least:
        row = int(np.argmax(table.counts < least))
        raise table.error(row, f"{show(' '.join(table.row(row)))} is too short. A row needs `{layout}`.")


def from_table(table: Rows, escaped: bool = False) -> Partition:
    """Columns in the order of a clu file, or as the header names them."""
    if table.find(None, NODE_COLUMNS) is None and (table.width < 2 or _module_column(table) == 0):
        table = table.with_index()
    if isinstance(table, Table):
        check_width(table, 2, "node module")
    elif table.width < 2:
        raise InputError(f"{table.origin} has one column and no index. Give the columns node and module, or a Series.")
    width = int(table.counts.min()) if isinstance(table, Table) else table.width
    module_at, name_at = _module_column(table), None
    if module_at is None and table.names is None:
        id_at, module_at = 0, 1
        flow_at, node_at, layer_at = (column if column < width else None for column in (2, 3, 4))
    else:
        state_at, node_at = table.find(None, ("state_id", "state")), table.find(None, NODE_COLUMNS)
        flow_at, layer_at = table.find(None, ("flow",)), table.find(None, ("layer_id", "layer"))
        if module_at is None:
            module_at, state_at, layer_at = _unnamed_module_column(table, node_at), None, None
            node_at = None if node_at == module_at else node_at
        elif state_at is not None and node_at is not None and layer_at is None and _repeats(table, state_at):
            state_at = None  # a state of a country, say
        id_at = next(column for column in (state_at, node_at, int(module_at == 0)) if column is not None)
        name_at = table.find(None, ("name",))
        node_at = None if state_at is None and layer_at is None else node_at
    modules, module = _modules(table, module_at)
    node, layer = (None if column is None else ids_of(table, column, escaped) for column in (node_at, layer_at))
    flows = None if flow_at is None else flows_of(table, flow_at)
    ids = ids_of(table, id_at, escaped)
    names = None if name_at in (None, id_at, module_at) or not table.filled(name_at).all() else table.text(name_at)
    return Partition(table.origin, modules, module, ids, flows, names, node, layer, None if node is None else True)


def _repeats(table: Rows, column: int) -> bool:
    return len(set(table.text(column))) < len(table)


def _module_column(table: Rows) -> int | None:
    """The column that the header names as the modules. `Result.to_dataframe` has the whole hierarchy in `path`."""
    path = table.find(None, ("path",))
    if path is not None and table.find(None, ("finest_module",)) is not None:
        return path
    named = table.find(None, MODULE_COLUMNS)
    return path if named is None else named


def _unnamed_module_column(table: Rows, node_at: int | None) -> int:
    if table.find(None, ("source", "from")) is not None and table.find(None, ("target", "to")) is not None:
        raise InputError(
            f"{table.origin} is a list of links, not a partition. Cluster the network first, or give rows of "
            "`node module`."
        )
    column = 0 if node_at == 1 and not _repeats(table, 1) else 1
    if table.width > 2:
        warn(f"{table.origin}: took the modules from {table.describe(column)}. To use another, name it 'module'.")
    return column


def _modules(table: Rows, column: int) -> tuple[list[Path], Array]:
    paths, module = (
        _spelt_modules(table, column)
        if isinstance(table, Table)
        else paths_of(table.values(column).tolist(), table.origin)
    )
    is_path = column == table.find(None, ("path",)) and table.find(None, ("finest_module",)) is None
    if is_path and len(paths) == len(table) and min(map(len, paths)) > 1:  # each ends in the node's own number
        return renumbered([path[:-1] for path in paths], module)
    return paths, module


def _spelt_modules(table: Table, column: int) -> tuple[list[Path], Array]:
    """Modules are whole numbers from 0, paths, or all names. A name among numbers is more likely a damaged row."""
    labels, (module,) = table.labels(column, what="module")
    if labels.dtype != object:
        bad = labels < 0
    elif (paths := spelt_paths([str(label) for label in labels.tolist()])) is not None:
        return renumbered(paths if any(":" in str(label) for label in labels) else without_padding(paths), module)
    elif any(is_number(str(label)) for label in labels.tolist()):
        bad = np.array([not (str(label).isdecimal() and str(label).isascii()) for label in labels.tolist()])
    else:
        bad = np.array([label.lower() in MISSING for label in labels.tolist()])
    if bad.any():
        row = int(np.argmax(bad[module]))
        raise table.error(
            row,
            f"{show(table.text(column)[row])} is not a module. Use whole numbers from 0, or names throughout; leave "
            "out the row of a node that has no module.",
        )
    return [(label,) for label in labels.tolist()], module.astype(np.int64)


def from_parquet(content: Content) -> Partition | None:
    """The Parquet output, read column by column. None for any other table, and for one that was changed since."""
    parquet, arrow = require("pyarrow.parquet", "tables"), require("pyarrow", "tables")
    try:
        file = parquet.ParquetFile(content.parts[0] if content.parts else io.BytesIO(content.data))
        stated = json.loads((file.schema_arrow.metadata or {})[PARQUET_KEY])
        version, codelength = int(stated["formatVersion"]), float(stated["codelength"])
    except (arrow.ArrowException, OSError, LookupError, TypeError, ValueError):
        return None
    check_version(content.origin, version)
    try:
        wanted = ("node", "name", "state", "layer", "path", "flow")
        table = file.read([name for name in wanted if name in file.schema_arrow.names])
        if not len(table) or any(column.null_count for column in table.columns):
            return None
        coded = table["path"].cast(arrow.large_string()).combine_chunks().dictionary_encode()
        modules = [tuple(map(int, text.split(":"))) for text in coded.dictionary.to_pylist()]
        columns = {name: table[name].to_numpy() for name in table.column_names if name != "path"}
        node, flows, state = columns["node"], columns.pop("flow").astype(np.float64), columns.get("state")
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError, LookupError, TypeError, ValueError):
        return None
    if not all(column.dtype == np.int64 or isinstance(column[0], str) for column in columns.values()):
        return None
    module, names = coded.indices.to_numpy().astype(np.int64), columns.get("name")
    if state is None:
        return Partition(content.origin, modules, module, node, flows, names, None, None, False, codelength)
    return Partition(content.origin, modules, module, state, flows, names, node, columns.get("layer"), True, codelength)
