"""`sphcore bench`: the speed of this installation on this machine."""
