"""Sending parcels from any task to any other, through Dask's shuffle of data frames.

A parcel is one row of a frame, so the shuffle does no work for each point. On a cluster it goes
from worker to worker and through their disks, with one task for each sender and each receiver.
"""

import io
import pickle
from collections.abc import Mapping, Sequence
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed


def pack(sender: int, parcels: Mapping[int, object]) -> pd.DataFrame:
    """Return what one sender has for each receiver, in the form that `exchange` takes."""
    stream = io.BytesIO()
    offsets = [0]
    for parcel in parcels.values():
        pickle.dump(parcel, stream, pickle.HIGHEST_PROTOCOL)
        offsets.append(stream.tell())
    buffers = [None, pa.py_buffer(np.array(offsets, np.int64)), pa.py_buffer(stream.getvalue())]
    contents = pa.Array.from_buffers(pa.large_binary(), len(parcels), buffers)
    columns = {
        "receiver": np.array(list(parcels), dtype=np.int64),
        "sender": np.full(len(parcels), sender, dtype=np.int64),
        "contents": pd.arrays.ArrowExtensionArray(contents),
    }
    return pd.DataFrame(columns)


def exchange(packed: Sequence[Delayed], receiver_count: int) -> list[Delayed]:
    """Return what each receiver is sent, in the form that `unpack` takes."""
    frame = dd.from_delayed(list(packed), meta=pack(0, {}))
    divisions = list(range(receiver_count + 1))
    return list(frame.set_index("receiver", divisions=divisions).to_delayed())


def unpack(received: pd.DataFrame) -> list[Any]:
    """Return one receiver's parcels, in the order of their senders."""
    contents = pa.array(received["contents"])
    order = np.argsort(received["sender"].to_numpy())
    return [pickle.loads(contents[at].as_buffer()) for at in order.tolist()]
