"""`sphcore validate`: reference flows, each compared with an exact or a published answer."""
