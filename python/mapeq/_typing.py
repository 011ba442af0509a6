"""The keywords of the public calls, for editors and type checkers. A test keeps them in step with `_options`."""

from collections.abc import Hashable, Iterable
from os import PathLike
from typing import Any, Literal, TypedDict

from mapeq._base.progress import Progress
from mapeq.record import Array

FilePath = str | PathLike[str]
Label = int | str
"""The usual labels of nodes. Any hashable value can be one."""
Labels = list[Any] | range | Array
Effort = Literal["fast", "default", "thorough"]


class ReadKeywords(TypedDict, total=False):
    """What `read` takes beside its named parameters."""

    input_format: (
        Literal[
            "links",
            "matrix",
            "adjlist",
            "pajek",
            "json",
            "mtx",
            "gml",
            "graphml",
            "gexf",
            "metis",
            "sif",
            "dl",
            "dot",
            "tgf",
            "lgl",
            "dimacs",
        ]
        | None
    )
    source: str | int | None
    target: str | int | None
    weight: Any
    layer: str | int | tuple[str | int, str | int] | None
    delimiter: str | None
    header: bool | None
    skip_rows: int | None
    comments: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    max_bytes: int | None


class LinkKeywords(ReadKeywords, total=False):
    """How to read links from a file or an object."""

    layout: Literal["links", "edge_index", "matrix"] | None
    bipartite: Any
    node_weight: Any


class RunKeywords(LinkKeywords, total=False):
    """What `run` takes beside its named parameters."""

    converge: bool
    trial_offset: int
    prefer_modular_solution: bool
    cluster_data: Any
    assign_to_neighbouring_module: bool
    no_infomap: bool
    shards: int | Literal["auto"] | None
    work_dir: FilePath | None
    connected: bool
    min_module_size: int | None
    max_module_size: int | None
    together: FilePath | Iterable[Iterable[Hashable]] | None
    fixed: Any
    flow_model: Literal["undirected", "directed", "undirdir", "outdirdir", "rawdir", "precomputed"] | None
    teleportation_probability: float
    recorded_teleportation: bool
    to_nodes: bool
    use_node_weights_as_flow: bool
    weight_threshold: float
    no_self_links: bool
    markov_time: float | Literal["auto"]
    variable_markov_time: bool
    variable_markov_damping: float
    variable_markov_min_scale: float
    regularized: bool
    regularization_strength: float
    prior: Literal["uniform", "bipartite", "metadata"]
    skip_adjust_bipartite_flow: bool
    bipartite_teleportation: bool
    meta_data: Any
    meta_data_rate: float | None
    meta_data_unweighted: bool
    node_type_memory: float | None
    entropy_corrected: bool
    entropy_correction_strength: float
    preferred_number_of_modules: int
    preferred_number_of_levels: int
    preferred_number_of_levels_strength: float
    multilayer_relax_rate: float
    multilayer_relax_limit: int
    multilayer_relax_limit_up: int
    multilayer_relax_limit_down: int
    multilayer_relax_by_jsd: bool
    multilayer_neighbourhood_coupling: bool
    multilayer_relax_to_self: bool
    matchable_multilayer_ids: int
    # Accepted for Infomap's sake, without effect:
    core_loop_limit: int | None
    core_level_limit: int | None
    tune_iteration_limit: int | None
    fast_hierarchical_solution: int | None
    include_self_links: bool | None
    num_random_moves: int | None
    max_degree_for_random_moves: int | None
    node_limit: int | None
    max_flow_iterations: int | None
    min_flow_iterations: int | None
    core_loop_codelength_threshold: float | None
    tune_iteration_relative_threshold: float | None
    flow_tolerance: float | None
    intra_regularization_strength: float | None
    inter_regularization_strength: float | None
    inner_parallelization: bool | None
    parallel_trials: bool | None
    multilayer_skip_absent_nodes: bool | None


class ScoreKeywords(RunKeywords, total=False):
    """What `score` takes."""

    directed: bool | None
    two_level: bool
    num_trials: int
    seed: int
    num_threads: int | None
    effort: Effort
    time_limit: float | None
    progress: Progress
    executor: Any


class SearchKeywords(ScoreKeywords, total=False):
    """All keywords of `run`, for the calls that pass them on."""

    initial_partition: Any
