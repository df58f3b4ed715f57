"""Calls pyreadstat as a process of its own, since a damaged file can crash its C library.

The file comes on standard input and the arguments as JSON. The columns and the metadata go to standard output.
"""

import io
import json
import pickle
import sys

import pyreadstat

_ROOM = 1 << 29  # bytes for Python itself and for the numbers

if __name__ == "__main__":
    keywords = json.loads(sys.argv[1])
    reader = getattr(pyreadstat, f"read_{keywords.pop('format')}")
    data, most_text = sys.stdin.buffer.read(), keywords.pop("most_text", 0)
    if most_text and sys.platform == "linux":  # The library cannot be stopped midway by any other means.
        import resource

        held = [cap for cap in resource.getrlimit(resource.RLIMIT_DATA) if cap != resource.RLIM_INFINITY]
        resource.setrlimit(resource.RLIMIT_DATA, (min([*held, len(data) + most_text + _ROOM]),) * 2)
    table, meta = reader(io.BytesIO(data), output_format="dict", **keywords)
    if most_text and sum(len(cell) for cells in table.values() for cell in cells if isinstance(cell, str)) > most_text:
        raise MemoryError
    pickle.dump((table, vars(meta)), sys.stdout.buffer)
