"""A closed surface as 3MF, which unlike STL states its unit and how its triangles join."""

import zipfile
from pathlib import Path

import numpy as np

from app.arrays import Floats
from app.mesh.formats.units import UNIT_NAMES

_MODEL = "3D/3dmodel.model"
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
_TYPES = (
    f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" '
    'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
)
_RELATIONS = (
    f'<Relationships xmlns="{_PACKAGE}/relationships"><Relationship Id="model" '
    f'Target="/{_MODEL}" Type="{_SCHEMAS}/2013/01/3dmodel"/></Relationships>'
)


def write_3mf(path: Path, triangles: Floats, unit: str) -> None:
    """Write the triangles with those corners as one object. `unit` is a key of `UNIT_NAMES`."""
    points, corners = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    vertices = (f'<vertex x="{x!r}" y="{y!r}" z="{z!r}"/>\n' for x, y, z in points.tolist())
    faces = (
        f'<triangle v1="{a}" v2="{b}" v3="{c}"/>\n' for a, b, c in corners.reshape(-1, 3).tolist()
    )
    model = (
        f'<model unit="{UNIT_NAMES[unit]}" xml:lang="en-US" xmlns="{_SCHEMAS}/core/2015/02">\n'
        '<resources><object id="1" name="part" type="model"><mesh>\n'
        f"<vertices>\n{''.join(vertices)}</vertices>\n<triangles>\n{''.join(faces)}</triangles>\n"
        '</mesh></object></resources>\n<build><item objectid="1"/></build>\n</model>\n'
    )
    members = {"[Content_Types].xml": _TYPES, "_rels/.rels": _RELATIONS, _MODEL: model}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        for name, text in members.items():
            package.writestr(name, _XML + text)
