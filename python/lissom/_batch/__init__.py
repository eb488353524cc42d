"""Many recordings on Dask workers, merged as a tree (docs/batch.md)."""

from lissom._batch.driver import batch
from lissom._batch.folder import BatchResult, Outcome

__all__ = ["BatchResult", "Outcome", "batch"]
