"""Small lane graphs, in memory and as each format writes them."""

import json
import math
import random
from pathlib import Path

import yaml

from opmatsp_ros.files.maps.graphs.draft import Draft
from opmatsp_ros.floor.lanes.floor import LaneFloor

RING = {"A": (0, 0), "B": (10, 0), "C": (10, 5), "D": (0, 5)}
"""With RING_EDGES, one way round, 30 m long."""
RING_EDGES = "A>B B>C C>D D>A"


def edges_of(text):
    """`A>B` is one way and `A=B` both; `:e` after one is for empty robots only, and `:l` for laden ones."""
    for word in text.split():
        ends, _, load = word.partition(":")
        a, b = ends.replace("=", ">").split(">")
        for tail, head in [(a, b), (b, a)] if "=" in ends else [(a, b)]:
            yield tail, head, load != "l", load != "e"


def lane_floor(nodes, edges, **roles):
    draft = Draft(Path("memory"))
    for name, position in nodes.items():
        draft.add_node(name, position)
    for tail, head, empty, laden in edges_of(edges):
        draft.add_edge(f"{tail}-{head}", draft.index[tail], draft.index[head], empty=empty, laden=laden)
    for role, names in roles.items():
        for name in names.split():
            draft.add_role(role, draft.index[name])
    return LaneFloor(draft.finish())


def random_graph(seed, count=8, loads=True, ring=False):
    """Nodes, and edges as text. With `ring` every node can be reached from every other, laden or not."""
    rng = random.Random(seed)
    nodes = {f"n{i}": (rng.uniform(0, 40), rng.uniform(0, 40)) for i in range(count)}
    names = list(nodes)
    words = [f"{a}>{b}" for a, b in zip(names, names[1:] + names[:1], strict=True)] if ring else []
    for _ in range(rng.randint(count // 2, 2 * count)):
        load = rng.choice(["", "", ":e", ":l"]) if loads else ""
        words.append(rng.choice(">>=").join(rng.sample(names, 2)) + load)
    return nodes, " ".join(words)


def shortest(nodes, edges, laden):
    """Floyd and Warshall's table, by names."""
    table = {a: {b: 0.0 if a == b else math.inf for b in nodes} for a in nodes}
    for tail, head, *allowed in edges_of(edges):
        if allowed[laden]:
            table[tail][head] = math.dist(nodes[tail], nodes[head])
    for via in nodes:
        for a in nodes:
            for b in nodes:
                table[a][b] = min(table[a][b], table[a][via] + table[via][b])
    return table


def lif(nodes, edges, **layout):
    def edge(tail, head, empty, laden):
        loads = {} if empty and laden else {"loadRestriction": {"unloaded": empty, "loaded": laden}}
        ids = {"edgeId": f"{tail}-{head}", "startNodeId": tail, "endNodeId": head}
        return ids | {
            "vehicleTypeEdgeProperties": [{"vehicleTypeId": "amr", "rotationAllowed": True} | loads]
        }

    def node(name, x, y):
        typed = {"vehicleTypeNodeProperties": [{"vehicleTypeId": "amr"}]}
        return {"nodeId": name, "mapId": "hall", "nodePosition": {"x": x, "y": y}} | typed

    listed = {
        "nodes": [node(name, *at) for name, at in nodes.items()],
        "edges": [edge(*e) for e in edges_of(edges)],
    }
    return {"metaInformation": {"lifVersion": "1.0.0"}, "layouts": [{"layoutId": "ground"} | listed | layout]}


def geojson(nodes, edges):
    number = {name: i for i, name in enumerate(nodes)}
    features = [
        ({"id": number[name], "frame": "map", "metadata": {"name": name}}, "Point", list(at))
        for name, at in nodes.items()
    ] + [
        ({"id": len(nodes) + i, "startid": number[a], "endid": number[b]}, "LineString", [nodes[a], nodes[b]])
        for i, (a, b, *_) in enumerate(edges_of(edges))
    ]
    listed = [
        {"type": "Feature", "properties": p, "geometry": {"type": t, "coordinates": c}}
        for p, t, c in features
    ]
    return {"type": "FeatureCollection", "features": listed}


def rmf_nav(nodes, edges):
    number = {name: i for i, name in enumerate(nodes)}
    level = {
        "lanes": [[number[a], number[b], {}] for a, b, *_ in edges_of(edges)],
        "vertices": [[x, y, {"name": name}] for name, (x, y) in nodes.items()],
    }
    return {"building_name": "hall", "levels": {"L1": level}}


def rmf_building(nodes, edges):
    """Drawn at 20 pixels to the metre. The first two vertices are on no lane, and 5 m apart."""
    number = {name: i for i, name in enumerate(nodes, 2)}
    level = {
        "lanes": [
            [number[a], number[b], {"bidirectional": [4, False], "graph_idx": [2, 0]}]
            for a, b, *_ in edges_of(edges)
        ],
        "measurements": [[0, 1, {"distance": [3, 5]}]],
        "vertices": [[0, 20, 0, ""], [100, 20, 0, ""]]
        + [[20 * x, -20 * y, 0, name] for name, (x, y) in nodes.items()],
    }
    return {"name": "hall", "levels": {"L1": level}}


FORMATS = {
    "site.lif.json": lif,
    "site.geojson": geojson,
    "0.yaml": rmf_nav,
    "site.building.yaml": rmf_building,
}


def save(path, document):
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    is_yaml = path.suffix == ".yaml"
    path.write_text(
        yaml.dump(document, Dumper=dumper, default_flow_style=None) if is_yaml else json.dumps(document)
    )
    return path
