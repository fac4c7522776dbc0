"""Loaded before pytest's other plugins. What makes a chapter's kernel quicker does the same for the
workers, and for what they start."""

import gc
import os
import sys

from ruinlib._runner.kernels import GC_THRESHOLD, KEEP_MEMORY

gc.set_threshold(GC_THRESHOLD)
os.environ.update(KEEP_MEMORY | dict(os.environ))
sys.modules.setdefault("rfc3987_syntax", None)  # as the command does
os.environ.setdefault("DASK_DISTRIBUTED__WORKER__PRELOAD", repr([__file__]))
