"""What NetworkX asks of a backend whenever it is imported. It stands apart from mapeq, so that NumPy is not loaded."""


def get_info() -> dict[str, object]:
    """The backend's name and the functions that it has."""
    return {
        "backend_name": "mapeq",
        "project": "mapeq",
        "package": "mapeq",
        "short_summary": "Community detection with the map equation, on a Rust core.",
        "functions": {"infomap_communities": {}, "infomap_partitions": {}, "map_equation": {}},
    }
