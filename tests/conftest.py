"""Test processes run side by side, so each keeps to one thread unless a test asks for more."""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# The scripts that tests launch use the helpers too.
_paths = [os.path.join(os.path.dirname(__file__), "support"), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _paths))
