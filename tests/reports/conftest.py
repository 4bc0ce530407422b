from tests.support.emissions import store

__all__ = ["store"]
