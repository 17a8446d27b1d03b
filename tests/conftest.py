from hypothesis import settings

# Seeded and quick. There is no deadline, since a first example may wait for Numba.
settings.register_profile("liedp", derandomize=True, max_examples=12, deadline=None, database=None)
settings.load_profile("liedp")
