"""Test processes run side by side, so each keeps to one thread unless a test asks for more."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
