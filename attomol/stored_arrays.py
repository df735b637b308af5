"""Arrays and wave functions in HDF5 groups. Only this module reads or writes arrays of the grid's size."""

from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from attomol.numeric.arrays import Array
from attomol.numeric.state import State


def write_arrays(parent: h5py.Group, name: str, arrays: Mapping[str, Any]) -> h5py.Group:
    group = parent.create_group(name, track_order=True)
    for key, values in arrays.items():
        array = np.asarray(values)
        group[key] = array.astype(h5py.string_dtype()) if array.dtype.kind == "U" else array
    return group


def read_arrays(group: h5py.Group) -> dict[str, Array]:
    arrays = {}
    for key, item in group.items():
        if isinstance(item, h5py.Group):  # a key with a slash
            arrays |= {f"{key}/{inner}": array for inner, array in read_arrays(item).items()}
        elif h5py.check_string_dtype(item.dtype):
            arrays[key] = np.array(item.asstr()[...], dtype=str)
        else:
            arrays[key] = item[...]
    return arrays


def write_state(parent: h5py.Group, name: str, state: State) -> None:
    group = write_arrays(parent, name, {"time": state.time, "ci": state.ci, "nuclear": state.nuclear})
    group["electronic"] = state.electronic
    write_arrays(group, "memory", state.memory)


def read_state(group: h5py.Group) -> State:
    return State(
        time=float(group["time"][()]),
        ci=group["ci"][...],
        electronic=group["electronic"][...],
        nuclear=group["nuclear"][...],
        memory=read_arrays(group["memory"]),
    )
