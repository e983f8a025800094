"""The meter scheme's commands."""

import os

# numpy's linear algebra, which we never use, would otherwise spin up a thread for each core as it is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
