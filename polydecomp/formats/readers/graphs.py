"""Graphs for the partition engine: GraphML and node-link JSON."""

import contextlib
import warnings
from pathlib import Path

import networkx as nx

from polydecomp.errors import InputError
from polydecomp.formats.decoding.source import Source, about, documents, library_errors


def read_graph(path: str | Path) -> nx.Graph:
    with about(path):
        source = Source.open(path)
        graph = _graphml(source) if source.text.lstrip().startswith("<") else _node_link(source)
        if not len(graph):
            raise InputError("the graph has no node")
    for data in (*(d for _, d in graph.nodes(data=True)), *(d for *_, d in graph.edges(data=True))):
        for key, value in data.items():
            if isinstance(value, str):  # editors often store numbers as text
                with contextlib.suppress(ValueError):
                    data[key] = int(value) if value.strip().isdigit() else float(value)
    return graph


def _graphml(source: Source) -> nx.Graph:
    if source.xml.tag != "graphml":  # parsing it safely first also vets it for networkx
        raise InputError(f"expected GraphML, got XML with the root <{source.xml.tag}>")
    with library_errors("GraphML file"), warnings.catch_warnings(action="ignore"):
        graph = nx.parse_graphml(source.markup)
    for _, data in graph.nodes(data=True):
        data.update(graph.graph.get("node_default", {}) | data)
    for *_, data in graph.edges(data=True):
        data.update(graph.graph.get("edge_default", {}) | data)
    return graph


def _node_link(source: Source) -> nx.Graph:
    data = documents(source)[0] if source.text.lstrip().startswith("{") else {}
    if "nodes" not in data:
        raise InputError("expected GraphML, or node-link JSON with 'nodes' and 'edges' or 'links'")
    with library_errors("node-link graph"):
        key = "links" if "links" in data else "edges"
        return nx.node_link_graph({key: [], **data}, edges=key)
